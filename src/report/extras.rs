//! The statistics that `summary` adds on request, as table columns and as JSON.

use serde_json::{Value, json};

use super::number::to_scale;
use crate::run::VariableSummary;
use crate::stats::Marginal;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Extra {
    Median,
    Mode,
    /// The highest-density interval of this mass.
    Hdi(f64),
    Above(f64),
    Below(f64),
    /// A region of practical equivalence.
    Rope([f64; 2]),
}

/// An extra's one or two numbers for a variable. `None` where its other statistics are undefined.
pub type Figures = Option<Vec<f64>>;

impl Extra {
    pub fn measure(self, marginal: &Marginal) -> Vec<f64> {
        match self {
            Self::Median => vec![marginal.quantile(0.5)],
            Self::Mode => vec![marginal.mode()],
            Self::Hdi(mass) => marginal.hdi(mass).into(),
            Self::Above(value) => vec![marginal.share_above(value)],
            Self::Below(value) => vec![marginal.share_below(value)],
            Self::Rope(region) => vec![marginal.share_within(region)],
        }
    }

    pub(super) fn headers(self) -> Vec<String> {
        // Debug switches to an exponent where Display would write hundreds of zeros.
        let short = |value: f64| format!("{value:?}").trim_end_matches(".0").to_owned();
        match self {
            Self::Median => vec!["median".into()],
            Self::Mode => vec!["mode".into()],
            Self::Hdi(mass) => {
                ["low", "high"].map(|end| format!("hdi{}_{end}", (100.0 * mass) as f32)).into()
            }
            Self::Above(value) => vec![format!("P(>{})", short(value))],
            Self::Below(value) => vec![format!("P(<{})", short(value))],
            Self::Rope([low, high]) => vec![format!("P({}..{})", short(low), short(high))],
        }
    }

    pub(super) fn cells(self, figures: &Figures, variable: &VariableSummary) -> Vec<String> {
        let Some(figures) = figures else { return vec!["-".into(); self.headers().len()] };
        let cell = |&figure: &f64| match self {
            Self::Median | Self::Mode | Self::Hdi(_) => to_scale(Some(figure), variable.sd),
            _ if figure > 0.0 && figure < 0.0001 => "<0.0001".into(),
            _ if figure < 1.0 && figure > 0.9999 => ">0.9999".into(),
            _ => format!("{figure:.4}"),
        };
        figures.iter().map(cell).collect()
    }

    /// Adds this extra to a variable's JSON object.
    pub(super) fn insert(self, figures: &Figures, object: &mut Value) {
        let figure = |i: usize| figures.as_ref().map(|figures| figures[i]);
        let (key, value) = match self {
            Self::Median => ("median", json!(figure(0))),
            Self::Mode => ("mode", json!(figure(0))),
            Self::Hdi(mass) => ("hdi", json!({"mass": mass, "low": figure(0), "high": figure(1)})),
            Self::Above(value) => ("above", json!({"value": value, "probability": figure(0)})),
            Self::Below(value) => ("below", json!({"value": value, "probability": figure(0)})),
            Self::Rope([low, high]) => {
                ("rope", json!({"low": low, "high": high, "probability": figure(0)}))
            }
        };
        object[key] = value;
    }
}
