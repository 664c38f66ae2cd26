//! The results of the methods without a chain, as text for the terminal.

use std::fmt;

use super::number::{grouped, to_scale};
use crate::integrate::Diagnostics;
use crate::run::MarginalLikelihood;

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} points", grouped(self.points))?;
        let figures = [
            self.temperatures.map(|count| format!("temperatures {count}")),
            self.weight_ess.map(|ess| format!("weight ESS {}", grouped(ess as u64))),
            self.pareto_k.map(|k| format!("Pareto k {k:.2}")),
            self.edge_mass.map(|mass| format!("mass at the edge {mass:.1e}")),
            self.grid_error.map(|error| format!("error of coarser grids {error:.1e}")),
        ];
        figures.into_iter().flatten().try_for_each(|figure| write!(f, ", {figure}"))
    }
}

impl fmt::Display for MarginalLikelihood {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scale = Some((10.0 * self.log_evidence_error).max(1e-4));
        let [value, error] =
            [self.log_evidence, self.log_evidence_error].map(|x| to_scale(Some(x), scale));
        writeln!(f, "log evidence {value} ± {error}\n")?;
        writeln!(f, "{} on {}", self.method, self.diagnostics)?;
        let device = self.device.as_ref().map_or(String::new(), |device| format!(", {device},"));
        writeln!(
            f,
            "{} gradients in {:.2} s, on {}{device} in {}; seed {}\n",
            grouped(self.gradients),
            self.seconds,
            self.backend,
            self.precision,
            self.seed
        )?;
        let verdict = if self.converged {
            "Converged."
        } else {
            "NOT CONVERGED. Do not rely on this estimate."
        };
        writeln!(f, "{verdict}")?;
        self.warnings.iter().try_for_each(|warning| writeln!(f, "Warning: {warning}"))
    }
}
