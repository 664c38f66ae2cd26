//! Joins the files of `shaders/` and a generated density into a module, and adapts the vectors to
//! the layout.

use super::kernel::push_line;
use super::limits::Limits;
use super::records::quads;
use super::tables::declare;
use super::variant::{Layout, MetricKind, TEAM, Task, Variant};
use crate::ir::program::{FAILED_CHECKS, LOG_DENSITY, Program};
use crate::transition::{DIVERGENCE, Method};

macro_rules! shaders {
    ($($name:literal),*) => {
        concat!($("\n", include_str!(concat!("../../../shaders/", $name, ".wgsl"))),*)
    };
}

const HOT_LOOP: &str = "for (var i = member; i < QUADS; i += TEAM) {";
const COLD_LOOP: &str = "for (var quad = member; quad < QUADS; quad += TEAM) {";

/// A transition's module. `density` is the generated code, for the fused layout.
pub fn transition(variant: &Variant, program: &Program, limits: &Limits, density: &str) -> String {
    let Variant { task, layout, .. } = *variant;
    let (dimension, team) = (program.inputs, layout == Layout::Team);
    let mut text = constants(dimension, if team { TEAM as u32 } else { limits.workgroup });
    if let Task::Transition(method) | Task::Settle(method) = task {
        push_line!(text, "const EXACT = {};", method.is_exact());
        push_line!(text, "const USES_GRADIENT = {};", method.uses_gradient());
        push_line!(text, "const TRUNCATED = {};", method == Method::Hastings);
        push_line!(text, "const WALLED = {};", !program.ranges.is_empty());
        if let Method::Windowed(width) = method {
            push_line!(text, "const WINDOW = {width}u;");
        }
        push_line!(text, "const DIVERGENCE = {DIVERGENCE:?};");
    }
    push_line!(text, "const HAS_TRAJECTORY = {};", task.has_trajectory());
    push_line!(text, "const RESUMES = {};", variant.resumes);
    push_line!(text, "const PROPOSING = {};", variant.proposing);
    push_line!(text, "const SKIPS_VALUES = {};", variant.skips_values);
    text += &declare(6, "metric", "vec4f", variant.uniform_metric);
    text += shaders!("settings", "math", "operations", "random", "noise", "tile", "leapfrog");
    text += match variant.metric {
        MetricKind::Unit => shaders!("metric/unit"),
        MetricKind::Diagonal | MetricKind::Ranged => shaders!("metric/diagonal"),
        MetricKind::LowRank => shaders!("metric/low_rank"),
        MetricKind::Dense => shaders!("metric/dense"),
    };
    text += match task {
        Task::Evaluate => shaders!("evaluate"),
        Task::Transition(method) | Task::Settle(method) => method_text(method),
    };
    if let Task::Transition(Method::Hastings) | Task::Settle(Method::Hastings) = task {
        let files =
            [shaders!("special/common"), shaders!("special/normal"), shaders!("special/quantile")];
        text.extend(files.into_iter().filter(|file| !density.contains(file.trim())));
    }
    text += if team { shaders!("layout/team") } else { shaders!("layout/solo") };
    text += match (task, layout) {
        (Task::Settle(_), _) => shaders!("layout/settle"),
        (Task::Evaluate, Layout::Fused) => shaders!("layout/fused_evaluate"),
        (_, Layout::Fused) if variant.in_registers => shaders!("layout/fused", "layout/registers"),
        (_, Layout::Fused) => shaders!("layout/fused", "layout/storage"),
        (_, Layout::Staged | Layout::Team) => shaders!("layout/staged"),
    };
    let quads = quads(dimension);
    text = if variant.in_registers {
        make_indices_constant(&text, quads, limits.skips_branches)
    } else {
        move_vectors_to_storage(&text)
    };
    if !team {
        text = rewrite_loops(&text, HOT_LOOP, "i", variant.in_registers.then_some(quads));
        text = rewrite_loops(&text, COLD_LOOP, "quad", (quads == 1).then_some(1));
    }
    text + "\n" + density
}

fn method_text(method: Method) -> &'static str {
    match method {
        Method::Hmc => shaders!("metropolis", "hmc"),
        Method::Nuts => shaders!("weights", "nuts"),
        Method::Windowed(_) => shaders!("weights", "windowed"),
        Method::Hastings => shaders!("metropolis", "hastings"),
        Method::Mala | Method::Ula => shaders!("metropolis", "langevin"),
        Method::Underdamped => shaders!("metropolis", "underdamped"),
        Method::Baoab => shaders!("metropolis", "baoab"),
        Method::RandomWalk => shaders!("metropolis", "random_walk"),
    }
}

/// The module of one part of a staged density.
pub fn part(dimension: usize, workgroup: u32, generated: &str) -> String {
    constants(dimension, workgroup)
        + shaders!("settings", "math", "operations", "layout/density")
        + "\n"
        + generated
}

fn constants(dimension: usize, workgroup: u32) -> String {
    format!(
        "const DIMENSION = {dimension}u;\nconst QUADS = {}u;\nconst WORKGROUP = {workgroup}u;\n\
         const LOG_DENSITY = {LOG_DENSITY}u;\nconst FAILED_CHECKS = {FAILED_CHECKS}u;\n",
        quads(dimension)
    )
}

/// The name in `var<private> name: Vector;`.
fn declared_vector(line: &str) -> Option<&str> {
    line.strip_prefix("var<private> ")?.strip_suffix(": Vector;")
}

/// Replaces each `name[index]` by what `access` makes of the index.
fn rewrite_accesses(text: &str, name: &str, access: impl Fn(&str) -> String) -> String {
    let opening = format!("{name}[");
    let mut pieces = text.split(&opening);
    let mut result = pieces.next().unwrap_or_default().to_owned();
    for (index, rest) in pieces.filter_map(|piece| piece.split_once(']')) {
        result = result + &access(index) + rest;
    }
    result
}

/// Drops the declarations, and turns `name[i]` into `vectors[at(NAME, i)]`.
fn move_vectors_to_storage(text: &str) -> String {
    let kept: Vec<_> = text.lines().filter(|line| declared_vector(line).is_none()).collect();
    text.lines().filter_map(declared_vector).fold(kept.join("\n"), |text, name| {
        let number = name.to_uppercase();
        rewrite_accesses(&text, name, |index| format!("vectors[at({number}, {index})]"))
    })
}

/// Turns accesses by any index but `i` into calls of `get_name` and `set_name`. One variable index
/// would move the whole vector to memory, and make lavapipe's compile time quadratic in its length.
fn make_indices_constant(text: &str, quads: usize, by_switch: bool) -> String {
    text.lines().filter_map(declared_vector).fold(text.to_owned(), |text, name| {
        let assignment = |line: &str| {
            let (indent, rest) = line.split_once(&format!("{name}[quad] = "))?;
            Some(format!("{indent}set_{name}(quad, {});", rest.strip_suffix(';')?))
        };
        let lines = text.lines().map(|line| assignment(line).unwrap_or_else(|| line.to_owned()));
        let text = rewrite_accesses(&lines.collect::<Vec<_>>().join("\n"), name, |index| {
            if index == "i" { format!("{name}[i]") } else { format!("get_{name}({index})") }
        });
        let get = choose_quad(quads, by_switch, |i| ("value".into(), format!("{name}[{i}]")));
        let set = choose_quad(quads, by_switch, |i| (format!("{name}[{i}]"), "value".into()));
        format!(
            "{text}\n\nfn get_{name}(quad: u32) -> vec4f {{ var value: vec4f; {get} return value; }}\n\
             fn set_{name}(quad: u32, value: vec4f) {{ {set} }}"
        )
    })
}

/// Statements that make the one assignment whose number is `quad`.
fn choose_quad(
    quads: usize,
    by_switch: bool,
    assignment: impl Fn(usize) -> (String, String),
) -> String {
    let case = |i| match assignment(i) {
        (to, from) if by_switch => format!("case {i}u {{ {to} = {from}; }} "),
        (to, from) => format!("{to} = select({to}, {from}, quad == {i}u); "),
    };
    let cases: String = (0..quads).map(case).collect();
    if by_switch { format!("switch quad {{ {cases}default {{}} }}") } else { cases }
}

/// Unrolls the loops that start with `header`. Or else it moves their test to the end, which saves
/// lavapipe a pass, and hides their length, so that the driver does not unroll them either.
fn rewrite_loops(text: &str, header: &str, counter: &str, copies: Option<usize>) -> String {
    let mut result = String::new();
    let mut lines = text.lines();
    while let Some(line) = lines.next() {
        let Some(indent) = line.strip_suffix(header) else {
            push_line!(result, "{line}");
            continue;
        };
        let closing = format!("{indent}}}");
        let body =
            lines.by_ref().take_while(|line| *line != closing).collect::<Vec<_>>().join("\n");
        match copies {
            Some(copies) => (0..copies).for_each(|copy| {
                push_line!(result, "{indent}{{ const {counter} = {copy}u;\n{body}\n{closing}");
            }),
            None => {
                push_line!(result, "{indent}{{ var {counter} = 0u; loop {{\n{body}");
                push_line!(result, "{indent}    {counter}++;");
                push_line!(result, "{indent}    if {counter} >= QUADS + opaque_zero {{ break; }}");
                push_line!(result, "{closing} }}");
            }
        }
    }
    result
}
