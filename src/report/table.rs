//! The summary as a table for the terminal.

use std::fmt;

use super::extras::{Extra, Figures};
use super::number::{grouped, to_scale};
use super::ranking::{LEADING, leading_and_worst};
use crate::run::{Sampler, Summary, VariableSummary};

/// A model with more elements than this shows only the second figure of them.
const MOST_ROWS: (usize, usize) = (200, 40);

/// A summary with a choice of rows and further columns.
pub struct Table<'a> {
    pub summary: &'a Summary,
    /// Places in `Summary::variables`.
    pub rows: Vec<usize>,
    pub extras: &'a [Extra],
    /// By row, then extra; empty if there are no extras.
    pub figures: Vec<Vec<Figures>>,
}

impl<'a> Table<'a> {
    /// All variables if they are few; else the leading ones and the worst.
    pub fn of(summary: &'a Summary) -> Self {
        let count = if summary.variables.len() > MOST_ROWS.0 { MOST_ROWS.1 } else { MOST_ROWS.0 };
        Self { summary, rows: leading_and_worst(summary, count), extras: &[], figures: Vec::new() }
    }

    /// The summary's own object, with the extras added to the variables of the rows.
    pub fn to_json(&self) -> serde_json::Result<serde_json::Value> {
        let mut json = serde_json::to_value(self.summary)?;
        for (&place, figures) in self.rows.iter().zip(&self.figures) {
            for (extra, figures) in self.extras.iter().zip(figures) {
                extra.insert(figures, &mut json["variables"][place]);
            }
        }
        Ok(json)
    }

    fn write_rows(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let variables = &self.summary.variables;
        let nested = variables.iter().all(|variable| variable.rhat.is_none());
        let rhat = if nested { "nested_rhat" } else { "rhat" };
        let header = ["", "mean", "sd", "5%", "50%", "95%", "mcse", "ess_bulk", "ess_tail", rhat];
        let mut rows = vec![Vec::from(header.map(String::from))];
        rows[0].extend(self.extras.iter().flat_map(|extra| extra.headers()));
        for (i, &place) in self.rows.iter().enumerate() {
            let variable = &variables[place];
            let extras = self.extras.iter().zip(self.figures.get(i).into_iter().flatten());
            let extras = extras.flat_map(|(extra, figures)| extra.cells(figures, variable));
            rows.push(row(variable, nested).into_iter().chain(extras).collect());
        }
        let widths: Vec<usize> = (0..rows[0].len())
            .map(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0))
            .collect();
        for row in &rows {
            write!(f, "{:<1$}", row[0], widths[0])?;
            row.iter()
                .zip(&widths)
                .skip(1)
                .try_for_each(|(cell, width)| write!(f, "  {cell:>width$}"))?;
            writeln!(f)?;
        }
        if self.rows.len() < variables.len() {
            writeln!(
                f,
                "These are the first {LEADING} and the {} worst of {} variables; --json has all.",
                self.rows.len().saturating_sub(LEADING),
                grouped(variables.len() as u64)
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Table<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_rows(f)?;
        self.summary.write_verdict(f)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Table::of(self).fmt(f)
    }
}

impl Summary {
    /// What was run, and whether it can be trusted.
    fn write_verdict(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = self
            .device
            .as_ref()
            .map_or(self.backend.to_string(), |device| format!("{}, {device},", self.backend));
        let (chains, draws) = (grouped(self.chains as u64), grouped(self.draws as u64));
        let thinned =
            if self.thin > 1 { format!(", thinned by {},", self.thin) } else { String::new() };
        writeln!(
            f,
            "\n{chains} chains × {draws} draws{thinned} after {} warm-up iterations, on {place} in {}; seed {}",
            self.warmup, self.precision, self.seed
        )?;
        if let Some(diagnostics) = &self.integration {
            let rate = self.acceptance_rate.map(|rate| format!("; acceptance {rate:.3}"));
            writeln!(f, "{} on {diagnostics}{}", self.sampler, rate.unwrap_or_default())?;
        } else if let (Some(step), Some(steps), Some(metric), Some(rate)) =
            (self.step_size, self.steps, &self.metric, self.acceptance_rate)
        {
            let step = to_scale(Some(step), Some(step));
            writeln!(
                f,
                "{} with a {metric} metric, {steps:.1} steps of {step}; acceptance {rate:.3}, {} divergence{}",
                self.sampler,
                grouped(self.divergences),
                if self.divergences == 1 { "" } else { "s" }
            )?;
        }
        let work = if self.sampler == Sampler::Gibbs { "Gibbs sweeps" } else { "gradients" };
        writeln!(f, "{} {work} in {:.2} s\n", grouped(self.gradients), self.seconds)?;
        writeln!(
            f,
            "{}",
            if self.converged {
                "Converged."
            } else {
                "NOT CONVERGED. Do not rely on these estimates."
            }
        )?;
        self.warnings.iter().try_for_each(|warning| writeln!(f, "Warning: {warning}"))
    }
}

fn row(variable: &VariableSummary, nested: bool) -> [String; 10] {
    let scaled = |value| to_scale(value, variable.sd);
    let fixed = |value: Option<f64>, digits: usize| {
        value.map_or("-".into(), |value| format!("{value:.digits$}"))
    };
    [
        variable.name.clone(),
        scaled(variable.mean),
        scaled(variable.sd),
        scaled(variable.quantiles.lower),
        scaled(variable.quantiles.median),
        scaled(variable.quantiles.upper),
        to_scale(variable.mcse, variable.mcse.map(|mcse| 10.0 * mcse)),
        fixed(variable.ess_bulk, 0),
        fixed(variable.ess_tail, 0),
        fixed(if nested { variable.nested_rhat } else { variable.rhat }, 3),
    ]
}
