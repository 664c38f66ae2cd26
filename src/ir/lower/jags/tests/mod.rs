mod bad_models;
mod semantics;
mod support;
mod values;
