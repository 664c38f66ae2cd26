//! Lowers a Stan program by running it on its data, with the parameters left unknown.

mod context;
mod distributions;
mod functions;
mod transform;
mod value;
