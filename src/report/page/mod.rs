//! The report: one HTML page with inline SVG, no script and no outside resource.

mod axis;
mod chains;
mod course;
mod document;
mod markup;
mod overview;
mod pairs;
mod phase;
mod plot;
mod scaling;
mod subset;
mod ternary;
#[cfg(test)]
mod tests;

pub use course::Iteration;
pub use document::{MOST_PLOTTED, Page};
pub use phase::phase_plot;
pub use scaling::scaling_page;
pub use subset::Subset;
