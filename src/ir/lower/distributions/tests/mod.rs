mod arguments;
mod harness;
mod random;
mod values;
