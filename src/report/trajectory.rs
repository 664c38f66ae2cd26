//! Leapfrog trajectories as CSV, with a row for each point.

use std::fmt;

use crate::run::Trajectories;

pub struct TrajectoryTable<'a>(pub &'a Trajectories);

impl fmt::Display for TrajectoryTable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Trajectories { names, step_size, paths, .. } = self.0;
        f.write_str("trajectory,step,time")?;
        for kind in ["position", "momentum"] {
            for name in names {
                let quote = if name.contains(',') { "\"" } else { "" };
                write!(f, ",{quote}{kind}.{name}{quote}")?;
            }
        }
        f.write_str(",potential,kinetic,energy,energy_error\n")?;
        for (number, path) in (1..).zip(paths) {
            for (step, point) in (0u32..).zip(path) {
                write!(f, "{number},{step},{:?}", f64::from(step) * step_size)?;
                let error = point.energy() - path[0].energy();
                let energies = [point.potential, point.kinetic(), point.energy(), error];
                for value in point.position.iter().chain(&point.momentum).chain(&energies) {
                    write!(f, ",{value:?}")?;
                }
                writeln!(f)?;
            }
        }
        Ok(())
    }
}
