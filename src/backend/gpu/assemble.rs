//! Joins the files of `shaders/` and a generated density into a module, and adapts the vectors to
//! the layout.

use super::kernel::push_line;
use super::records::quads;
use super::tables::declare;
use super::variant::{Layout, MetricKind, TEAM, Task, Variant};
use crate::ir::program::{FAILED_CHECKS, LOG_DENSITY};
use crate::transition::{DIVERGENCE, Method};

macro_rules! shaders {
    ($($name:literal),*) => {
        concat!($("\n", include_str!(concat!("../../../shaders/", $name, ".wgsl"))),*)
    };
}

const HOT_LOOP: &str = "for (var i = member; i < QUADS; i += TEAM) {";
const COLD_LOOP: &str = "for (var quad = member; quad < QUADS; quad += TEAM) {";

/// A transition's module. `density` is the generated code, for the fused layout.
pub fn transition(variant: &Variant, dimension: usize, workgroup: u32, density: &str) -> String {
    let Variant { task, layout, .. } = *variant;
    let team = layout == Layout::Team;
    let mut text = constants(dimension, if team { TEAM as u32 } else { workgroup });
    if let Task::Transition(method) | Task::Settle(method) = task {
        push_line!(text, "const EXACT = {};", method.is_exact());
        push_line!(text, "const USES_GRADIENT = {};", method != Method::RandomWalk);
        push_line!(text, "const DIVERGENCE = {DIVERGENCE:?};");
    }
    push_line!(text, "const IN_STEP = {};", !task.is_nuts());
    push_line!(text, "const SKIPS_VALUES = {};", variant.skips_values);
    text += &declare(6, "metric", "vec4f", variant.uniform_metric);
    text += shaders!("settings", "math", "operations", "random", "noise", "tile", "leapfrog");
    text += match variant.metric {
        MetricKind::Unit => shaders!("metric/unit"),
        MetricKind::Diagonal => shaders!("metric/diagonal"),
        MetricKind::LowRank => shaders!("metric/low_rank"),
        MetricKind::Dense => shaders!("metric/dense"),
    };
    text += match task {
        Task::Evaluate => shaders!("evaluate"),
        Task::Transition(method) | Task::Settle(method) => method_text(method),
    };
    text += if team { shaders!("layout/team") } else { shaders!("layout/solo") };
    text += match (task, layout) {
        (Task::Settle(_), _) => shaders!("layout/settle"),
        (_, Layout::Fused) => shaders!("layout/fused"),
        (_, Layout::Staged | Layout::Team) => shaders!("layout/staged"),
    };
    if layout != Layout::Fused {
        text = move_vectors_to_storage(&text);
    }
    if !team {
        let quads = quads(dimension);
        text = rewrite_loops(&text, HOT_LOOP, "i", variant.unrolled.then_some(quads));
        text = rewrite_loops(&text, COLD_LOOP, "quad", (quads == 1).then_some(1));
    }
    text + "\n" + density
}

fn method_text(method: Method) -> &'static str {
    match method {
        Method::Hmc => shaders!("metropolis", "hmc"),
        Method::Nuts => shaders!("nuts"),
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

/// Drops each `var<private> name: Vector;`, and turns `name[i]` into `vectors[at(NAME, i)]`.
fn move_vectors_to_storage(text: &str) -> String {
    fn declared(line: &str) -> Option<&str> {
        line.strip_prefix("var<private> ")?.strip_suffix(": Vector;")
    }
    let kept: Vec<_> = text.lines().filter(|line| declared(line).is_none()).collect();
    text.lines().filter_map(declared).fold(kept.join("\n"), |text, name| {
        let opening = format!("{name}[");
        let mut pieces = text.split(&opening);
        let mut moved = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            moved += &format!("vectors[at({}, ", name.to_uppercase());
            moved += &piece.replacen(']', ")]", 1);
        }
        moved
    })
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
                push_line!(result, "{indent}    if {counter} >= settings.quads {{ break; }}");
                push_line!(result, "{closing} }}");
            }
        }
    }
    result
}
