//! Gives a model's variables what the data files hold.

use super::array::Array;
use super::tensor::row_major;
use crate::data::{Dataset, Request};
use crate::error::Result;
use crate::lang::jags::ast::{Definition, Expression, Kind, Nested, Program, Reference};

/// How a variable appears in the model.
#[derive(Clone, Default)]
pub struct Usage {
    pub defined: bool,
    pub read: bool,
    computed: bool,
    indexed: bool,
    /// Whether it ends a loop from 1, as `N` does in `for (i in 1:N)`.
    ends_loop: bool,
    /// The variables and axes that the counters of such loops index.
    counts: Vec<(usize, usize)>,
}

impl Usage {
    /// A column `B` or `b1` must not be taken for observations of the parameter `b`.
    fn needs_exact_name(&self) -> bool {
        self.defined && (self.read || self.computed)
    }
}

pub fn usages(program: &Program) -> Vec<Usage> {
    let mut usages = vec![Usage::default(); program.variables.len()];
    for nested in [&program.data, &program.model].into_iter().flat_map(|block| Nested::all(block)) {
        let target = &nested.relation.target;
        usages[target.variable].defined = true;
        usages[target.variable].computed |=
            matches!(nested.relation.definition, Definition::Deterministic(_));
        let mut references = vec![target];
        nested.walk(&mut |expression| {
            if let Kind::Reference(reference) = &expression.kind {
                usages[reference.variable].read = true;
                references.push(reference);
            }
        });
        let ends: Vec<_> = nested.loops.iter().map(|each| end(program, &each.values)).collect();
        ends.iter().flatten().for_each(|&size| usages[size].ends_loop = true);
        for Reference { variable, indexes, .. } in references {
            usages[*variable].indexed |= !indexes.is_empty();
            for (axis, index) in indexes.iter().enumerate() {
                if let Some(Expression { kind: Kind::Counter(depth), .. }) = index
                    && let Some(size) = ends[*depth]
                {
                    usages[size].counts.push((*variable, axis));
                }
            }
        }
    }
    usages
}

/// The variable `N` of a range `1:N`.
fn end(program: &Program, range: &Expression) -> Option<usize> {
    let Kind::Call(function, ends) = &range.kind else { return None };
    match (&*program.functions[*function].text, &ends[0].kind, &ends.last()?.kind) {
        (":", Kind::Number(1.0), Kind::Reference(end)) if end.indexes.is_empty() => {
            Some(end.variable)
        }
        _ => None,
    }
}

/// The numbers of a variable with the first index fastest, and NaN for those that are missing.
pub fn read(dataset: &Dataset, name: &str) -> Result<Option<(Vec<usize>, Vec<f64>)>> {
    Ok(dataset.with_gaps(name)?.map(|(shape, numbers)| {
        let mut cells = vec![f64::NAN; numbers.len()];
        row_major(shape).zip(numbers).for_each(|(offset, &number)| cells[offset] = number);
        (shape.to_vec(), cells)
    }))
}

pub fn arrays(program: &Program, dataset: &Dataset) -> Result<Vec<Array>> {
    let usages = usages(program);
    let names: Vec<&str> = program.variables.iter().map(|name| &*name.text).collect();
    let may_match =
        |&(name, usage): &(&&str, &Usage)| !usage.needs_exact_name() || dataset.contains(name);
    let wanted: Vec<&str> = names.iter().zip(&usages).filter(may_match).map(|x| *x.0).collect();
    let dataset = dataset.for_model(&wanted)?;
    let mut arrays = Vec::new();
    for (&name, usage) in names.iter().zip(&usages) {
        let mut given = read(&dataset, name)?;
        if let Some((_, cells)) = &given
            && !usage.indexed
            && (usage.ends_loop || cells.iter().skip(1).all(|cell| cell.is_nan()))
            && let Ok(single) = dataset.values(&Request { name, shape: &[], integer: false })
        {
            // A table holds a single number in a column's first row, or a size in every row.
            given = Some((Vec::new(), single));
        } else if given.is_none() && !usage.defined {
            let size = |&(of, axis): &(usize, usize)| dataset.inferred_size(names[of], axis);
            let sizes: Vec<usize> = usage.counts.iter().filter_map(size).collect();
            let agreed = sizes.first().filter(|first| sizes.iter().all(|size| size == *first));
            given = agreed.map(|&size| (Vec::new(), vec![size as f64]));
        }
        let (shape, data) = given.map(|(shape, cells)| (shape.into(), cells)).unzip();
        let (name, data) = (name.to_owned(), data.unwrap_or_default());
        arrays.push(Array { name, shape, data, ..Array::default() });
    }
    Ok(arrays)
}

/// Names the data that the model never mentions. Were it meant as an observation, the node of
/// nearly that name would be sampled instead.
pub fn unused(program: &Program, dataset: &Dataset) -> Option<String> {
    let is_used = |name: &str| program.variables.iter().any(|variable| variable.text == name);
    // A table may hold any number of other columns, so only those that were passed over count.
    let usages = usages(program);
    let is_passed_over = |name: &str| {
        program.variables.iter().zip(&usages).any(|(variable, usage)| {
            let own = &variable.text;
            usage.needs_exact_name() && own.eq_ignore_ascii_case(name) && !dataset.contains(own)
        })
    };
    let mut names = dataset.names();
    names.retain(|name| !is_used(name));
    names.retain(|name| dataset.inferred_size(name, 0).is_none() || is_passed_over(name));
    names.retain(|name| dataset.shape(name).is_some());
    let names: Vec<_> = names.iter().map(|name| name.escape_debug().to_string()).collect();
    (!names.is_empty())
        .then(|| format!("The model does not use the data `{}`.", names.join("`, `")))
}
