//! Orders blocks into stages, and compiles each to programs.
//!
//! The blocks of a stage do not read each other, so they are updated at once, and their like
//! conditionals roll into loops. A program's inputs are the position, then a normal for each
//! coordinate, then two uniforms for each.

use rustc_hash::FxHashSet;

use super::blocks::{Block, Blocks, Conditional};
use crate::ir::cone::{Copies, cone, transfer};
use crate::ir::program::Program;
use crate::ir::{Graph, Interval, Op, Scalar};

/// Hands out the random inputs of a sweep.
#[derive(Clone, Copy, Debug)]
pub struct Noise {
    dimension: usize,
    pub normals: usize,
    pub uniforms: usize,
    /// The uniforms before those that only fallbacks read.
    pub usual_uniforms: usize,
}

impl Noise {
    pub(super) fn normal(&mut self, graph: &mut Graph) -> Scalar {
        self.normals += 1;
        graph.input(self.dimension + self.normals - 1)
    }

    pub(super) fn uniform(&mut self, graph: &mut Graph) -> Scalar {
        self.uniforms += 1;
        graph.input(2 * self.dimension + self.uniforms - 1)
    }
}

pub enum Update<P> {
    /// The program gives the new coordinates. Each block has this many of them, and may have a
    /// fallback for when they are not finite.
    Exact { draw: P, blocks: Vec<(usize, bool)> },
    /// The program gives new values for those coordinates whose exact update has just failed.
    Fallback { draw: P },
    /// `prepare` gives what stays fixed during the step. `evaluate` takes a trial value for each
    /// coordinate and then that, and gives each coordinate's log density.
    Slice { prepare: P, evaluate: P, is_integer: bool },
}

pub struct Stage<P> {
    pub coordinates: Vec<usize>,
    pub update: Update<P>,
}

impl<P> Stage<P> {
    pub fn map<Q>(self, compile: impl Fn(P) -> Q) -> Stage<Q> {
        let update = match self.update {
            Update::Exact { draw, blocks } => Update::Exact { draw: compile(draw), blocks },
            Update::Fallback { draw } => Update::Fallback { draw: compile(draw) },
            Update::Slice { prepare, evaluate, is_integer } => {
                Update::Slice { prepare: compile(prepare), evaluate: compile(evaluate), is_integer }
            }
        };
        Stage { coordinates: self.coordinates, update }
    }
}

pub struct Stages {
    pub list: Vec<Stage<Program>>,
    pub noise: Noise,
    /// For each coordinate that is a block by itself, the others that its conditional reads.
    pub reads: Vec<Vec<usize>>,
}

impl Stages {
    pub fn new(blocks: Blocks) -> Self {
        let Blocks { mut graph, list, dimension, trial, ranges, .. } = blocks;
        let varies = graph.dependents(|id| trial == id.into());
        let mut noise = Noise { dimension, normals: 0, uniforms: 0, usual_uniforms: 0 };
        let (groups, mut usual) = (colour(&list, dimension), Vec::new());
        for members in &groups {
            let update = match members[0].conditional {
                Conditional::Exact(_) => Update::Exact {
                    draw: exact(&mut graph, members, &ranges, &mut noise),
                    blocks: members
                        .iter()
                        .map(|x| (x.coordinates.len(), !x.fallback.is_empty()))
                        .collect(),
                },
                Conditional::Slice { is_integer, .. } => {
                    let [prepare, evaluate] = slices(&graph, members, trial, &varies, dimension);
                    Update::Slice { prepare, evaluate, is_integer }
                }
            };
            usual.push(Stage { coordinates: coordinates(members), update });
        }
        noise.usual_uniforms = noise.uniforms;
        let mut stages = Vec::new();
        for (members, stage) in groups.iter().zip(usual) {
            stages.push(stage);
            let fallbacks: Vec<_> = members.iter().flat_map(|block| &block.fallback).collect();
            if fallbacks.is_empty() {
                continue;
            }
            for members in colour(fallbacks, dimension) {
                let update =
                    Update::Fallback { draw: exact(&mut graph, &members, &ranges, &mut noise) };
                stages.push(Stage { coordinates: coordinates(&members), update });
            }
        }
        let mut reads = vec![Vec::new(); dimension];
        for block in list.into_iter().filter(|block| block.coordinates.len() == 1) {
            reads[block.coordinates[0]] = block.reads;
        }
        Self { list: stages, noise, reads }
    }
}

fn coordinates(members: &[&Block]) -> Vec<usize> {
    members.iter().flat_map(|block| block.coordinates.clone()).collect()
}

/// Puts each block in the first stage of its kind that holds none of its neighbours.
fn colour<'a>(
    blocks: impl IntoIterator<Item = &'a Block>,
    dimension: usize,
) -> Vec<Vec<&'a Block>> {
    let kind = |block: &Block| match block.conditional {
        Conditional::Exact(_) => None,
        Conditional::Slice { is_integer, .. } => Some(is_integer),
    };
    let mut stages: Vec<Vec<&Block>> = Vec::new();
    // For each coordinate, the stage that updates it and those that read it.
    let (mut writer, mut readers) = (vec![None; dimension], vec![Vec::new(); dimension]);
    for block in blocks {
        let writing = block.reads.iter().filter_map(|&other| writer[other]);
        let reading = block.coordinates.iter().flat_map(|&own| &readers[own]).copied();
        let barred: FxHashSet<usize> = writing.chain(reading).collect();
        let fits = |i: &usize| !barred.contains(i) && kind(stages[*i][0]) == kind(block);
        let stage = (0..stages.len()).find(fits).unwrap_or(stages.len());
        if stage == stages.len() {
            stages.push(Vec::new());
        }
        stages[stage].push(block);
        block.coordinates.iter().for_each(|&own| writer[own] = Some(stage));
        for &other in &block.reads {
            if readers[other].last() != Some(&stage) {
                readers[other].push(stage);
            }
        }
    }
    stages
}

fn program(graph: &Graph, inputs: usize, outputs: &[Scalar]) -> Program {
    let mut own = Graph::default();
    let outputs = transfer(graph, outputs, &mut own);
    Program::of_quantities(&own, inputs, &outputs, &[])
}

fn exact(
    graph: &mut Graph,
    members: &[&Block],
    ranges: &[Option<Interval>],
    noise: &mut Noise,
) -> Program {
    let mut values = Vec::new();
    for block in members {
        let Conditional::Exact(family) = &block.conditional else { continue };
        let first = graph.input(block.coordinates[0]);
        let drawn = family.draw(graph, noise, first);
        let pairs = || block.coordinates.iter().copied().zip(drawn.iter().copied());
        // A draw that ignores the ranges is a proposal, which Metropolis rejects outside them. One
        // that is not finite is no proposal, and must be seen to fail.
        let mut is_rejected = Scalar::ZERO;
        for (value, [lower, upper]) in pairs().filter_map(|(i, value)| Some((value, ranges[i]?))) {
            let (below, above) =
                (graph.binary(Op::Less, value, lower), graph.binary(Op::Less, upper, value));
            let (is_outside, size) = (graph.or(below, above), graph.unary(Op::Abs, value));
            let is_finite = graph.binary(Op::Less, size, f64::INFINITY);
            let rejects = graph.and(is_outside, is_finite);
            is_rejected = graph.or(is_rejected, rejects);
        }
        for (coordinate, value) in pairs() {
            let instead =
                if block.fallback.is_empty() { graph.input(coordinate) } else { f64::NAN.into() };
            values.push(graph.select(is_rejected, instead, value));
        }
    }
    program(graph, 4 * noise.dimension, &values)
}

/// `varies` says which nodes depend on `trial`.
fn slices(
    graph: &Graph,
    members: &[&Block],
    trial: Scalar,
    varies: &[bool],
    dimension: usize,
) -> [Program; 2] {
    let (mut inner, mut densities) = (Graph::default(), Vec::new());
    let (mut fixed, mut slots) = (Vec::new(), Copies::default());
    for (number, block) in members.iter().enumerate() {
        let Conditional::Slice { log_density, .. } = block.conditional else { continue };
        let nodes = cone(graph, [log_density], |id| varies[id.index()]);
        let mut copies = Copies::default();
        copies.set(trial, inner.input(number));
        let operands = nodes.iter().flat_map(|&id| graph.operands(id)).chain([&log_density]);
        for id in operands.filter_map(|x| x.node()).filter(|id| !varies[id.index()]) {
            if !slots.has(id) {
                slots.set(id.into(), inner.input(members.len() + fixed.len()));
                fixed.push(id.into());
            }
            copies.set(id.into(), slots.get(id.into()));
        }
        copies.transfer(graph, &nodes, &mut inner);
        densities.push(copies.get(log_density));
    }
    let evaluate = Program::of_quantities(&inner, members.len() + fixed.len(), &densities, &[]);
    [program(graph, dimension, &fixed), evaluate]
}
