//! The product as a user meets it: through the public API and the built command.
//!
//! The tests that name the GPU need an adapter, and fail without one.

mod bad_input;
mod benchmark;
mod cases;
mod command;
mod discrete;
mod gibbs;
mod inspection;
mod integration;
mod jags;
mod kinds;
mod library;
mod methods;
mod output;
mod ranks;
mod reading;
mod resuming;
mod scaling;
mod starts;
mod stored_runs;
mod trajectory;
mod tuning;
mod verdict;
