//! A scaling study as CSV, and its points in words.

use serde_json::Value;

use crate::run::{Measurement, Setup};
use crate::store::text_cell;

const COLUMNS: &str = "model size_name size dimension sampler backend device threads chains repeat \
    seed used_sampler used_backend precision adapter api driver software warmup draws thin step_size \
    steps acceptance_rate compile_seconds warmup_seconds sampling_seconds summary_seconds gradients \
    gradients_per_second ess median_ess ess_per_second gradients_per_ess target_ess \
    seconds_to_target converged past_memory remarks error";

pub fn study_heading() -> String {
    COLUMNS.replace(' ', ",") + "\n"
}

pub fn study_line(measurement: &Measurement) -> String {
    let fields = serde_json::json!(measurement);
    let cell = |column: &str| match &fields[column] {
        Value::Null => String::new(),
        Value::String(text) => text_cell(text),
        other => other.to_string(),
    };
    COLUMNS.split(' ').map(cell).collect::<Vec<_>>().join(",") + "\n"
}

impl Setup {
    /// The sampler and where it runs.
    pub(super) fn method(&self) -> String {
        let device = self.device.as_ref().map_or(String::new(), |device| format!(" {device}"));
        format!("{} on {}{device}", self.sampler, self.backend)
    }

    /// The name and the value of each number that a study can sweep.
    pub(super) fn numbers(&self) -> [(&str, Option<usize>); 3] {
        let size = (self.size_name.as_deref().unwrap_or("size"), self.size);
        [("chains", Some(self.chains)), size, ("threads", self.threads)]
    }

    /// Those numbers, but for the one at this place.
    pub(super) fn numbers_in_words(&self, except: Option<usize>) -> String {
        let others = self.numbers().into_iter().enumerate().filter(|(i, _)| Some(*i) != except);
        let words = others.filter_map(|(_, (name, value))| Some(format!("{name} = {}", value?)));
        words.collect::<Vec<_>>().join(", ")
    }
}

impl std::fmt::Display for Setup {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}, {}", self.method(), self.numbers_in_words(None))
    }
}
