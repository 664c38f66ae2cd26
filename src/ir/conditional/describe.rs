//! Says which update each block gets, and gives its posterior where that has a closed form.

use nalgebra::DMatrix;
use rustc_hash::FxHashSet;

use super::blocks::{Block, Blocks, Conditional};
use super::candidates::{parameter_outputs, variable_name};
use super::family::Family;
use super::gaussian::Gaussian;
use super::matrix::Wishart;
use super::truncated::{Link, Truncated};
use crate::ir::cone::input_of;
use crate::ir::{Graph, Model, Op, Scalar};

/// The most closed forms of one variable, and the most entries in a row of one.
const MOST_SHOWN: usize = 10;

/// A line for each kind of update of each variable.
pub fn describe(model: &Model, blocks: &Blocks) -> Vec<String> {
    // The operation that takes each coordinate to its parameter, where one alone does.
    let mut links = vec![None; model.dimension()];
    for id in parameter_outputs(model).iter().filter_map(|output| output.node()) {
        let (op, source) = match (model.graph.op(id), model.graph.operands(id)) {
            (op, &[operand]) => (op, operand),
            (op, _) => (op, id.into()),
        };
        input_of(&model.graph, source).into_iter().for_each(|input| links[input] = Some(op));
    }
    let mut rows: Vec<(Vec<&str>, &str, Vec<&Block>)> = Vec::new();
    for block in &blocks.list {
        let mut names: Vec<_> =
            block.coordinates.iter().map(|&i| variable_name(model, i)).collect();
        let mut seen = FxHashSet::default();
        names.retain(|&name| seen.insert(name));
        let update = update(&block.conditional);
        match rows.iter_mut().find(|row| row.0 == names && row.1 == update) {
            Some(row) => row.2.push(block),
            None => rows.push((names, update, vec![block])),
        }
    }
    let mut lines = Vec::new();
    for (names, update, members) in rows {
        let name = |block: &Block| {
            let own = |i: usize| &model.coordinates[block.coordinates[i]];
            let is_whole = own(0) == own(block.coordinates.len() - 1);
            if is_whole { own(0).clone() } else { names.join(", ") }
        };
        lines.push(match members[..] {
            [only] => format!("{}: {update}", name(only)),
            _ => format!("{} ({} blocks): {update}", names.join(", "), members.len()),
        });
        let forms = members.iter().filter_map(|block| match &block.conditional {
            Conditional::Exact(family) => {
                let form = closed_form(family, &name(block), links[block.coordinates[0]])?;
                let is_cut = block.coordinates.iter().any(|&i| blocks.ranges[i].is_some());
                Some(if is_cut { form + " within its bounds" } else { form })
            }
            Conditional::Slice { .. } => None,
        });
        let mut forms = forms.map(|form| format!("  posterior: {form}"));
        lines.extend(forms.by_ref().take(MOST_SHOWN));
        lines.extend(Some(forms.count()).filter(|&n| n > 0).map(|n| format!("  and {n} more")));
    }
    lines
}

fn update(conditional: &Conditional) -> &'static str {
    let family = match conditional {
        Conditional::Exact(family) => family,
        Conditional::Slice { is_integer: true, .. } => return "slice step on the integers",
        Conditional::Slice { .. } => return "slice step",
    };
    match family {
        Family::Normal(gaussian) if gaussian.size() == 1 => "normal",
        Family::Normal(_) => "multivariate normal",
        Family::TruncatedNormal(_) => "truncated normal",
        Family::Gamma { exponent: 1.0, .. } => "gamma",
        Family::Gamma { exponent: -1.0, .. } => "inverse gamma",
        Family::Gamma { exponent: -2.0, .. } => "inverse gamma of its square",
        Family::Gamma { exponent: 2.0, .. } => "gamma of its square",
        Family::Gamma { .. } => "gamma of a power of it",
        Family::Beta(_) => "beta",
        Family::Dirichlet(_) => "Dirichlet",
        Family::Shares { .. } => "Dirichlet shares of a gamma total",
        Family::Wishart(Wishart { is_inverse: false, .. }) => "Wishart",
        Family::Wishart(_) => "inverse Wishart",
        Family::Finite { .. } => "enumeration",
    }
}

/// A conditional that reads nothing is the block's posterior.
fn closed_form(family: &Family, name: &str, link: Option<Op>) -> Option<String> {
    let known: Vec<f64> =
        family.parameters().iter().map(|x| x.constant()).collect::<Option<_>>()?;
    let is_plain = matches!(link, Some(Op::Input(_)));
    let is_positive = known.iter().all(|&x| x > 0.0);
    let (subject, law) = match (family, link) {
        (Family::Normal(gaussian), _) if is_plain => (name.into(), normal(gaussian)?),
        (Family::TruncatedNormal(Truncated { link: Link::Exp, .. }), Some(Op::Exp))
            if known[1] > 0.0 =>
        {
            let (mean, sd) = (number(known[0] / known[1]), number(known[1].powf(-0.5)));
            (name.into(), format!("Normal(mean {mean}, sd {sd}) above 0"))
        }
        (Family::Gamma { exponent, .. }, Some(Op::Exp | Op::Input(_))) if is_positive => {
            let base = if is_plain { format!("exp({name})") } else { name.into() };
            let size = exponent.abs();
            let subject = if size == 1.0 { base } else { format!("{base}^{}", number(size)) };
            let law = if *exponent > 0.0 { "Gamma" } else { "InverseGamma" };
            (subject, format!("{law}({})", list(&known)?))
        }
        (Family::Beta(_), Some(Op::InvLogit | Op::Input(_))) if is_positive => {
            let subject = if is_plain { format!("inv_logit({name})") } else { name.into() };
            (subject, format!("Beta({})", list(&known)?))
        }
        (Family::Dirichlet(_), _) if is_positive => {
            (name.into(), format!("Dirichlet({})", list(&known)?))
        }
        (Family::Shares { shapes, .. }, Some(Op::Exp)) if is_positive => {
            let (shares, total) = known.split_at(shapes.len());
            let law =
                format!("Dirichlet({}), sum({name}) ~ Gamma({})", list(shares)?, list(total)?);
            (format!("{name} / sum({name})"), law)
        }
        (Family::Wishart(matrix), None) => (name.into(), wishart(matrix)?),
        (Family::Finite { lower, .. }, _) => {
            let peak = known.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let total: f64 = known.iter().map(|x| (x - peak).exp()).sum();
            let chances: Vec<_> = known.iter().map(|x| (x - peak).exp() / total).collect();
            (name.into(), format!("Categorical({}) from {lower} on", list(&chances)?))
        }
        _ => return None,
    };
    Some(format!("{subject} ~ {law}"))
}

fn normal(gaussian: &Gaussian) -> Option<String> {
    let size = Some(gaussian.size()).filter(|&size| size <= MOST_SHOWN)?;
    // The draw where one normal is 1 and the others are 0.
    let at = |unit: usize| -> Option<Vec<f64>> {
        let noise: Vec<Scalar> = (0..size).map(|i| f64::from(i == unit).into()).collect();
        gaussian.transform(&mut Graph::default(), &noise).iter().map(|x| x.constant()).collect()
    };
    let (mean, draws) = (at(size)?, (0..size).map(at).collect::<Option<Vec<_>>>()?);
    let root = DMatrix::from_fn(size, size, |i, j| draws[j][i] - mean[i]);
    Some(match size {
        1 => format!("Normal(mean {}, sd {})", list(&mean)?, list(&[root[0]])?),
        _ => {
            let covariance = matrix(&(&root * root.transpose()))?;
            format!("MultiNormal(mean [{}], covariance {covariance})", list(&mean)?)
        }
    })
}

/// The lines are those of a Wishart only if they share one matrix and one number of degrees.
fn wishart(wishart: &Wishart) -> Option<String> {
    let (lines, rows) = (&wishart.lines, wishart.lines.len());
    let longest = if wishart.is_inverse { rows - 1 } else { 0 };
    let entry = |k: usize, a: usize, b: usize| {
        let entry = lines[k].form.precision.get(&(a.min(b), a.max(b)));
        entry.and_then(|entry| entry.constant()).unwrap_or(0.0)
    };
    let degrees = |k: usize| {
        Some(2.0 * lines[k].shape.constant()? + (rows - lines[k].form.linear.len()) as f64)
    };
    let whole = DMatrix::from_fn(rows, rows, |a, b| entry(longest, a, b));
    for (k, line) in lines.iter().enumerate() {
        let size = line.form.linear.len();
        let gap = DMatrix::from_fn(size, size, |a, b| entry(k, a, b) - whole[(a, b)]);
        if gap.amax() > 1e-9 * whole.amax() || (degrees(k)? - degrees(longest)?).abs() > 1e-6 {
            return None;
        }
    }
    let degrees = number(degrees(longest)?);
    if wishart.is_inverse {
        return Some(format!("InverseWishart({degrees}, {})", matrix(&whole)?));
    }
    let scale = DMatrix::from_fn(rows, rows, |a, b| whole[(rows - 1 - a, rows - 1 - b)]);
    Some(format!("Wishart({degrees}, {})", matrix(&scale.try_inverse()?)?))
}

fn matrix(cells: &DMatrix<f64>) -> Option<String> {
    let rows = cells.row_iter().map(|row| list(&row.iter().copied().collect::<Vec<_>>()));
    Some(format!("[[{}]]", rows.collect::<Option<Vec<_>>>()?.join("], [")))
}

fn list(values: &[f64]) -> Option<String> {
    let is_fit = values.len() <= MOST_SHOWN && values.iter().all(|value| value.is_finite());
    is_fit.then(|| values.iter().map(|&value| number(value)).collect::<Vec<_>>().join(", "))
}

/// To six digits, without trailing zeros.
fn number(value: f64) -> String {
    let rounded = format!("{value:.5e}").parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-4..1e9).contains(&f64::abs(rounded)) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
