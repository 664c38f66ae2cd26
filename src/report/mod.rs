//! A run's summary, for people to read: a table for the terminal, and an HTML page.

mod extras;
mod integral;
mod number;
mod page;
mod ranking;
mod selection;
mod stored;
mod study;
mod table;
mod trajectory;

pub use extras::Extra;
pub use page::{phase_plot, scaling_page};
pub use stored::Stored;
pub use study::{study_heading, study_line};
pub use table::Table;
pub use trajectory::TrajectoryTable;
