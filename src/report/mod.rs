//! A run's summary, for people to read: a table for the terminal, and an HTML page.

mod extras;
mod integral;
mod number;
mod page;
mod ranking;
mod selection;
mod stored;
mod table;

pub use extras::Extra;
pub use stored::Stored;
pub use table::Table;
