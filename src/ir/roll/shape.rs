//! Sorts clusters by shape: the same operations, whatever the numbers and the operands.

use rustc_hash::FxHashMap;

use super::cluster::{Clusters, Destination, EVERY_CLUSTER, Share};
use crate::ir::{Graph, NodeId, Op, Scalar};

/// A shape is a program for a stack machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Token {
    /// Pushes the row's next number.
    Datum,
    /// Pushes the row's next operand, which is an input or was computed by another cluster.
    Input,
    Shared,
    /// Replaces this many values by a result.
    Apply(Op, u32),
    /// Pushes the result of an earlier `Apply` again.
    Again(u32),
    /// Pops a value and a weight, and adds their product to the cluster's result.
    Result,
    /// Pops a truth that must hold.
    Check,
}

/// What a shape does with its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Value,
    Sum,
    Density,
    Output,
}

/// The clusters of one shape, a row each, in the order of the graph.
pub struct Shape {
    pub kind: Kind,
    pub tokens: Vec<Token>,
    pub data: Vec<f64>,
    /// An input's number, or a shared node's.
    pub operands: Vec<u32>,
    /// The node that each row writes, or the output.
    pub results: Vec<u32>,
    /// Whether any row's result feeds a branch.
    pub guarded: bool,
}

impl Shape {
    pub fn rows(&self) -> usize {
        self.results.len()
    }

    /// For each of a row's operands, whether it is shared and not an input.
    pub fn shared_columns(&self) -> Vec<bool> {
        let operands =
            self.tokens.iter().filter(|token| matches!(token, Token::Input | Token::Shared));
        operands.map(|&token| token == Token::Shared).collect()
    }
}

pub fn sort_by_shape(graph: &Graph, clusters: &Clusters) -> Vec<Shape> {
    let mut groups: Vec<&[(u32, Share)]> = clusters.shares.chunk_by(|a, b| a.0 == b.0).collect();
    groups.sort_by_key(|shares| match shares[0].1.destination {
        Destination::Value(node) | Destination::Sum(node) => node.index(),
        _ => usize::MAX,
    });

    let mut shapes: Vec<Shape> = Vec::new();
    let mut numbers: [FxHashMap<Vec<Token>, usize>; 4] = Default::default();
    let mut row = Row {
        graph,
        owner: &clusters.owner,
        cluster: 0,
        tokens: Vec::new(),
        data: Vec::new(),
        operands: Vec::new(),
        applied: 0,
        result_numbers: vec![(u32::MAX, 0); graph.len()],
    };
    for shares in groups {
        row.encode(shares);
        let (kind, result) = match shares[0].1.destination {
            Destination::Value(node) => (Kind::Value, node.index()),
            Destination::Sum(node) => (Kind::Sum, node.index()),
            Destination::Density | Destination::Check => (Kind::Density, 0),
            Destination::Output(index) => (Kind::Output, index as usize),
        };
        let number = numbers[kind as usize].get(&row.tokens).copied().unwrap_or_else(|| {
            numbers[kind as usize].insert(row.tokens.clone(), shapes.len());
            let tokens = row.tokens.clone();
            shapes.push(Shape {
                kind,
                tokens,
                data: Vec::new(),
                operands: Vec::new(),
                results: Vec::new(),
                guarded: false,
            });
            shapes.len() - 1
        });
        let shape = &mut shapes[number];
        shape.data.extend_from_slice(&row.data);
        shape.operands.extend_from_slice(&row.operands);
        shape.results.push(result as u32);
        shape.guarded |= matches!(kind, Kind::Value | Kind::Sum) && clusters.guarded[result];
    }
    shapes
}

struct Row<'a> {
    graph: &'a Graph,
    owner: &'a [u32],
    cluster: u32,
    tokens: Vec<Token>,
    data: Vec<f64>,
    operands: Vec<u32>,
    applied: u32,
    /// The last cluster that computed each node, and in which of its `Apply`s.
    result_numbers: Vec<(u32, u32)>,
}

impl Row<'_> {
    fn encode(&mut self, shares: &[(u32, Share)]) {
        (self.cluster, self.applied) = (shares[0].0, 0);
        self.tokens.clear();
        self.data.clear();
        self.operands.clear();
        for (_, share) in shares {
            if share.destination == Destination::Check {
                self.push(share.value);
                self.tokens.push(Token::Check);
            } else {
                self.push(share.weight.into());
                self.push(share.value);
                self.tokens.push(Token::Result);
            }
        }
    }

    fn push(&mut self, value: Scalar) {
        let token = match value {
            Scalar::Const(number) => {
                self.data.push(number);
                Token::Datum
            }
            Scalar::Node(id) => self.node_token(id),
        };
        self.tokens.push(token);
    }

    fn node_token(&mut self, id: NodeId) -> Token {
        let op = self.graph.op(id);
        if let Op::Input(index) = op {
            self.operands.push(index);
            return Token::Input;
        }
        if ![self.cluster, EVERY_CLUSTER].contains(&self.owner[id.index()]) {
            self.operands.push(id.index() as u32);
            return Token::Shared;
        }
        let (cluster, number) = self.result_numbers[id.index()];
        if cluster == self.cluster {
            return Token::Again(number);
        }
        let operands = self.graph.operands(id);
        operands.iter().for_each(|&operand| self.push(operand));
        self.result_numbers[id.index()] = (self.cluster, self.applied);
        self.applied += 1;
        Token::Apply(op, operands.len() as u32)
    }
}
