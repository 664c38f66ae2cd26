//! Data files to named arrays.

mod cursor;
mod dataset;
mod format;
mod json;
mod request;
mod value;

pub use dataset::Dataset;
pub use request::Request;
