//! Which of a model's variables are reported, and in what role.

use super::machine::Machine;
use super::survey::{Fate, Survey};
use super::tensor::row_major;
use crate::error::{Result, near_name};
use crate::ir::{Role, Scalar, Variable};
use crate::lang::jags::ast::Program;

/// What runjags can monitor beyond a model's variables.
const STATISTICS: [&str; 5] = ["deviance", "dic", "ped", "pd", "full.pd"];

/// Whether each variable is named by `#monitor#`; all are if there is no such comment.
pub fn monitored(program: &Program) -> Result<Vec<bool>> {
    let names = || program.variables.iter().map(|variable| &*variable.text);
    let mut monitored = vec![program.monitors.is_empty(); program.variables.len()];
    for monitor in &program.monitors {
        match names().position(|name| name == monitor.text) {
            Some(variable) => monitored[variable] = true,
            None if STATISTICS.contains(&&*monitor.text) => {}
            None => {
                let near = near_name(&monitor.text, names());
                let hint = near.map_or(String::new(), |near| format!("; did you mean `{near}`?"));
                let message = format!("`{}` is not in the model{hint}", monitor.text);
                return Err(program.sources.error(monitor.span, message));
            }
        }
    }
    Ok(monitored)
}

/// The variables and their cells, by role and then in the order of their first relations.
/// Parameters are always among them, since a run is judged by those.
pub fn outputs(
    machine: &mut Machine,
    survey: &Survey,
    monitored: &[bool],
) -> (Vec<Variable>, Vec<Scalar>) {
    let mut seen = vec![false; machine.arrays.len()];
    let mut reported = Vec::new();
    for variable in machine.relations.iter().map(|nested| nested.relation.target.variable) {
        if !std::mem::replace(&mut seen[variable], true) {
            report(machine, survey, variable, monitored[variable], &mut reported);
        }
    }
    for (variable, cells) in &mut reported {
        variable.integer = cells.iter().all(|&cell| machine.interval(cell).whole);
    }
    reported.sort_by_key(|(variable, _)| variable.role as u8);
    let (variables, cells): (Vec<_>, Vec<_>) = reported.into_iter().unzip();
    (variables, cells.concat())
}

/// An array is reported whole if it can be. One that is partly observed, ragged, or partly a
/// parameter and partly drawn forward is reported cell by cell.
fn report(
    machine: &Machine,
    survey: &Survey,
    variable: usize,
    monitored: bool,
    reported: &mut Vec<(Variable, Vec<Scalar>)>,
) {
    let array = &machine.arrays[variable];
    let offsets: Vec<usize> = row_major(array.extents()).collect();
    let role = |offset: usize| {
        let node = array.owner(offset).filter(|_| array.observed(offset).is_none())?;
        Some(match (survey.fates[node], machine.stochastic(node)) {
            (Fate::Density, Some(_)) => Role::Parameter,
            (Fate::Density, None) => Role::Transformed,
            _ => Role::Generated,
        })
    };
    let has = |wanted| offsets.iter().any(|&offset| role(offset) == wanted);
    let is_drawn = |&offset: &usize| array.owner(offset).is_some_and(|node| survey.drawn[node]);
    let varies = |&offset: &usize| role(offset).is_some() && array.values[offset].node().is_some();
    let asked_for = monitored && !machine.linked.program.monitors.is_empty();
    if !asked_for && !offsets.iter().any(varies) {
        return;
    }
    let mut add = |name: String, shape: &[usize], role: Role, offsets: &[usize]| {
        if monitored || role == Role::Parameter {
            let cells = offsets.iter().map(|&offset| array.values[offset]).collect();
            reported.push((Variable { name, shape: shape.to_vec(), role, integer: false }, cells));
        }
    };
    if has(None) || (has(Some(Role::Parameter)) && offsets.iter().any(is_drawn)) {
        for (offset, role) in offsets.iter().filter_map(|&offset| Some((offset, role(offset)?))) {
            add(array.cell_name(offset), &[], role, &[offset]);
        }
    } else if let Some(role) =
        [Role::Parameter, Role::Generated, Role::Transformed].into_iter().find(|&x| has(Some(x)))
    {
        add(array.name.clone(), array.extents(), role, &offsets);
    }
}
