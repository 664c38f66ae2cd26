//! A run's summary, for people to read.

mod number;
mod table;
