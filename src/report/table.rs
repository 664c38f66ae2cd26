//! The summary as a table for the terminal.

use std::fmt;

use super::number::{grouped, to_scale};
use crate::run::{Summary, VariableSummary};

/// A model with more elements than this shows only the second figure of them.
const MOST_ROWS: (usize, usize) = (200, 40);

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nested = self.variables.iter().all(|variable| variable.rhat.is_none());
        let header = [
            "",
            "mean",
            "sd",
            "5%",
            "50%",
            "95%",
            "mcse",
            "ess_bulk",
            "ess_tail",
            if nested { "nested_rhat" } else { "rhat" },
        ];
        let shown = shown(&self.variables);
        let rows: Vec<[String; 10]> = [header.map(String::from)]
            .into_iter()
            .chain(shown.iter().map(|variable| row(variable, nested)))
            .collect();
        let widths: [usize; 10] = std::array::from_fn(|column| {
            rows.iter().map(|row| row[column].len()).max().unwrap_or(0)
        });
        for row in &rows {
            write!(f, "{:<1$}", row[0], widths[0])?;
            row.iter()
                .zip(widths)
                .skip(1)
                .try_for_each(|(cell, width)| write!(f, "  {cell:>width$}"))?;
            writeln!(f)?;
        }
        if shown.len() < self.variables.len() {
            let all = grouped(self.variables.len() as u64);
            writeln!(
                f,
                "These are the first and the least well estimated of {all} variables; --json has all."
            )?;
        }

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
        if let (Some(step), Some(steps), Some(metric), Some(rate)) =
            (self.step_size, self.steps, &self.metric, self.acceptance_rate)
        {
            let step = to_scale(Some(step), Some(step));
            writeln!(
                f,
                "{} with a {metric} metric, {steps:.1} steps of {step}; acceptance {rate:.3}, {} divergences",
                self.sampler,
                grouped(self.divergences)
            )?;
        }
        writeln!(f, "{} gradients in {:.2} s\n", grouped(self.gradients), self.seconds)?;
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

/// All variables if they are few; else the first few and those with the least ESS, in their order.
fn shown(variables: &[VariableSummary]) -> Vec<&VariableSummary> {
    let mut places: Vec<usize> = (0..variables.len()).collect();
    if variables.len() > MOST_ROWS.0 {
        let ess = |place: usize| variables[place].ess_bulk.unwrap_or(f64::INFINITY);
        places[MOST_ROWS.1 / 2..].sort_by(|&a, &b| ess(a).total_cmp(&ess(b)));
        places.truncate(MOST_ROWS.1);
        places.sort_unstable();
    }
    places.into_iter().map(|place| &variables[place]).collect()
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
