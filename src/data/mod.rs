//! Data files to named arrays.

mod column;
mod cursor;
mod dataset;
mod format;
mod json;
mod layout;
mod matching;
mod r_dump;
mod request;
mod resize;
mod table;
mod value;

#[cfg(test)]
mod tests;

pub use dataset::Dataset;
pub use request::Request;
