//! Cuts a graph into clusters. A node belongs to the cluster of its users, if they share one.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::ir::{Graph, NodeId, Op, Scalar};

/// The most nodes in a cluster, which cuts a long recurrence into equal pieces.
const MOST_NODES: u32 = 1500;
/// A sum up to this long is always written out.
const SHORT_SUM: usize = 8;
/// A longer one, up to the second figure, is written out if this many sums have its length, as the
/// rows of `X * b` do. Any other becomes a loop over its terms.
const COMMON_SUM: (usize, usize) = (16, 1024);

/// What the program is to compute.
pub struct Roots<'a> {
    pub terms: &'a [(f64, NodeId)],
    pub checks: &'a [NodeId],
    pub outputs: &'a [Scalar],
}

impl Roots<'_> {
    pub fn scalars(&self) -> impl Iterator<Item = Scalar> {
        let nodes = self.terms.iter().map(|term| &term.1).chain(self.checks);
        nodes.map(|&node| node.into()).chain(self.outputs.iter().copied())
    }
}

/// Where a result goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Destination {
    /// Stored as this node's value.
    Value(NodeId),
    /// Added to this node, a long sum.
    Sum(NodeId),
    Density,
    Check,
    Output(u32),
}

impl Destination {
    /// Results with the same pool may share a cluster.
    fn pool(self) -> Option<Destination> {
        match self {
            Destination::Density | Destination::Check => Some(Destination::Density),
            Destination::Sum(_) => Some(self),
            Destination::Value(_) | Destination::Output(_) => None,
        }
    }
}

/// One result of a cluster: `weight × value`.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    pub destination: Destination,
    pub weight: f64,
    pub value: Scalar,
}

pub const NO_CLUSTER: u32 = u32::MAX;

pub struct Clusters {
    /// The shares, each with its cluster, sorted by cluster.
    pub shares: Vec<(u32, Share)>,
    /// The cluster that computes each node; none for inputs, long sums and dead nodes.
    pub owner: Vec<u32>,
    /// Whether each node feeds a branch, and so may be NaN without mattering.
    pub guarded: Vec<bool>,
}

/// The first share of a cluster stands for it, in a union–find forest.
struct Member {
    parent: u32,
    nodes: u32,
    /// One bit for the outline of each share.
    outlines: u64,
}

struct Cutter<'a> {
    graph: &'a Graph,
    shares: Vec<Share>,
    members: Vec<Member>,
    /// The clusters that use each node; one more than can be merged stands for "many".
    users: Vec<SmallVec<[u32; 4]>>,
}

const MOST_MERGED: usize = 6;

pub fn cut(graph: &Graph, roots: &Roots, uses: &[u32]) -> Clusters {
    let mut sums_of_length = FxHashMap::<usize, usize>::default();
    for id in graph.ids().filter(|&id| uses[id.index()] > 0 && graph.op(id) == Op::Dot) {
        *sums_of_length.entry(graph.operands(id).len() / 2).or_default() += 1;
    }
    let is_long = |length: usize| {
        length > SHORT_SUM && (length > COMMON_SUM.1 || sums_of_length[&length] < COMMON_SUM.0)
    };

    let users = vec![SmallVec::new(); graph.len()];
    let mut cutter = Cutter { graph, shares: Vec::new(), members: Vec::new(), users };
    for &(weight, node) in roots.terms {
        cutter.add_user(Destination::Density, weight, node.into());
    }
    for &node in roots.checks {
        cutter.add_user(Destination::Check, 1.0, node.into());
    }
    for (index, &value) in roots.outputs.iter().enumerate() {
        cutter.add_user(Destination::Output(index as u32), 1.0, value);
    }

    let mut owner = vec![NO_CLUSTER; graph.len()];
    let mut guarded = vec![false; graph.len()];
    for id in graph.ids().rev().filter(|id| uses[id.index()] > 0) {
        let (op, operands) = (graph.op(id), graph.operands(id));
        if guarded[id.index()] || matches!(op, Op::Select | Op::Min | Op::Max) {
            operands.iter().filter_map(|x| x.node()).for_each(|x| guarded[x.index()] = true);
        }
        match op {
            Op::Input(_) => {}
            Op::Dot if is_long(operands.len() / 2) => {
                for pair in operands
                    .chunks_exact(2)
                    .filter(|pair| !pair[0].is(0.0) || pair[1].node().is_some())
                {
                    cutter.add_user(
                        Destination::Sum(id),
                        pair[0].constant().unwrap_or(f64::NAN),
                        pair[1],
                    );
                }
            }
            _ => {
                let cluster = cutter
                    .common_user(id)
                    .unwrap_or_else(|| cutter.open(Destination::Value(id), 1.0, id.into()));
                owner[id.index()] = cluster;
                cutter.members[cluster as usize].nodes += 1;
                operands.iter().for_each(|&operand| cutter.note_use(operand, cluster));
            }
        }
    }

    for cluster in owner.iter_mut().filter(|cluster| **cluster != NO_CLUSTER) {
        *cluster = cutter.find(*cluster);
    }
    let mut shares: Vec<_> = (0..cutter.shares.len())
        .map(|share| (cutter.find(share as u32), cutter.shares[share]))
        .collect();
    shares.sort_by_key(|share| share.0);
    Clusters { shares, owner, guarded }
}

impl Cutter<'_> {
    fn open(&mut self, destination: Destination, weight: f64, value: Scalar) -> u32 {
        let cluster = self.shares.len() as u32;
        let outline = FxBuildHasher
            .hash_one((destination == Destination::Check, outline(self.graph, value, 2)));
        self.shares.push(Share { destination, weight, value });
        self.members.push(Member { parent: cluster, nodes: 0, outlines: 1 << (outline % 61) });
        cluster
    }

    fn add_user(&mut self, destination: Destination, weight: f64, value: Scalar) {
        let cluster = self.open(destination, weight, value);
        self.note_use(value, cluster);
    }

    fn note_use(&mut self, value: Scalar, cluster: u32) {
        if let Some(node) = value.node() {
            let users = &mut self.users[node.index()];
            if users.len() <= MOST_MERGED && !users.contains(&cluster) {
                users.push(cluster);
            }
        }
    }

    fn find(&self, mut cluster: u32) -> u32 {
        while self.members[cluster as usize].parent != cluster {
            cluster = self.members[cluster as usize].parent;
        }
        cluster
    }

    /// The one cluster that uses `node`, if it has room. Unlike shares of one sum are merged to
    /// make it so, since they are the pieces of one observation, as y η and exp η are. Like ones
    /// are different observations, and merging those would multiply the shapes.
    fn common_user(&mut self, node: NodeId) -> Option<u32> {
        let mut users = std::mem::take(&mut self.users[node.index()]);
        if users.len() > MOST_MERGED {
            return None;
        }
        users.iter_mut().for_each(|cluster| *cluster = self.find(*cluster));
        users.sort_unstable();
        users.dedup();
        let first = users[0];
        let pool = |cluster: u32| self.shares[cluster as usize].destination.pool();
        let (mut nodes, mut outlines) = (0, 0);
        for &cluster in &users {
            let member = &self.members[cluster as usize];
            let mergeable = pool(cluster).is_some()
                && pool(cluster) == pool(first)
                && member.outlines & outlines == 0;
            if cluster != first && !mergeable {
                return None;
            }
            nodes += member.nodes;
            outlines |= member.outlines;
        }
        if nodes >= MOST_NODES {
            return None;
        }
        for cluster in users {
            self.members[cluster as usize] = Member { parent: first, nodes, outlines };
        }
        Some(first)
    }
}

/// A hash of the operations near the top of `value`.
fn outline(graph: &Graph, value: Scalar, depth: u32) -> u64 {
    let Some(id) = value.node() else { return 0 };
    match graph.op(id) {
        Op::Input(_) => 1,
        op if depth == 0 || op == Op::Dot => FxBuildHasher.hash_one(op),
        op => graph.operands(id).iter().fold(FxBuildHasher.hash_one(op), |hash, &operand| {
            FxBuildHasher.hash_one((hash, outline(graph, operand, depth - 1)))
        }),
    }
}
