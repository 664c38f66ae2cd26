//! Cuts a graph into clusters. A node belongs to the cluster of its users, if they share one.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::ir::{Graph, NodeId, Op, Scalar, Special};

/// The most nodes in a cluster, which cuts a long recurrence into equal pieces.
const MOST_NODES: u32 = 1500;
/// A cluster that still takes in nodes with several uses at the first of these sizes is swallowing a
/// recurrence. The graph is then cut again, with the second as the limit for such nodes.
const TANGLED_NODES: [u32; 2] = [400, 24];
/// A node of at most this many cheap operations, with at most this many uses, is computed by each
/// of its users. Storing it and its adjoint would cost as much.
const REPEATED: (u8, u32) = (2, 4);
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

const NO_CLUSTER: u32 = u32::MAX;
/// The owner of a node that each of its users computes.
pub const EVERY_CLUSTER: u32 = u32::MAX - 1;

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
    match cut_within(graph, roots, uses, TANGLED_NODES[0]) {
        (_, true) => cut_within(graph, roots, uses, TANGLED_NODES[1]).0,
        (clusters, false) => clusters,
    }
}

/// How many operations each node takes from inputs and widely shared values, if all are cheap.
fn repeat_costs(graph: &Graph, uses: &[u32]) -> Vec<u8> {
    let mut costs = vec![u8::MAX; graph.len()];
    for id in graph.ids().filter(|id| uses[id.index()] > 0) {
        let operands = graph.operands(id);
        let own = match graph.op(id) {
            Op::Input(_) => 0,
            Op::Mul | Op::Square => 1,
            Op::Dot if operands.len() <= 6 => operands.len() as u8 / 2 - 1,
            _ => continue,
        };
        let inner = operands.iter().filter_map(|x| x.node()).filter(|x| uses[x.index()] < 16);
        costs[id.index()] = inner.fold(own, |cost, x| cost.saturating_add(costs[x.index()]));
    }
    costs
}

/// The clusters, and whether one of them reached `tangled` nodes and wanted more with several uses.
fn cut_within(graph: &Graph, roots: &Roots, uses: &[u32], tangled: u32) -> (Clusters, bool) {
    let (costs, mut reached) = (repeat_costs(graph, uses), false);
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
        let branches =
            matches!(op, Op::Select | Op::Min | Op::Max | Op::Special(Special::LogAddExp));
        if guarded[id.index()] || branches {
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
                let users = cutter.merged_users(id);
                let several = uses[id.index()] > 1;
                let limit = if several { tangled } else { MOST_NODES };
                let cluster = match users[..] {
                    [user] if cutter.members[user as usize].nodes < limit => user,
                    _ if costs[id.index()] <= REPEATED.0 && uses[id.index()] <= REPEATED.1 => {
                        owner[id.index()] = EVERY_CLUSTER;
                        for user in users {
                            operands.iter().for_each(|&operand| cutter.note_use(operand, user));
                        }
                        continue;
                    }
                    _ => {
                        reached |= several && users.len() == 1;
                        cutter.open(Destination::Value(id), 1.0, id.into())
                    }
                };
                owner[id.index()] = cluster;
                cutter.members[cluster as usize].nodes += 1;
                operands.iter().for_each(|&operand| cutter.note_use(operand, cluster));
            }
        }
    }

    for cluster in owner.iter_mut().filter(|cluster| **cluster < EVERY_CLUSTER) {
        *cluster = cutter.find(*cluster);
    }
    let mut shares: Vec<_> = (0..cutter.shares.len())
        .map(|share| (cutter.find(share as u32), cutter.shares[share]))
        .collect();
    shares.sort_by_key(|share| share.0);
    (Clusters { shares, owner, guarded }, reached)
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

    /// The clusters that use `node`. Unlike shares of one sum are merged first, since they are the
    /// pieces of one observation, as y η and exp η are. Like ones are different observations, and
    /// merging those would multiply the shapes.
    fn merged_users(&mut self, node: NodeId) -> SmallVec<[u32; 4]> {
        let mut users = std::mem::take(&mut self.users[node.index()]);
        if users.len() > MOST_MERGED {
            return users;
        }
        users.iter_mut().for_each(|cluster| *cluster = self.find(*cluster));
        users.sort_unstable();
        users.dedup();
        let pool = |cluster: u32| self.shares[cluster as usize].destination.pool();
        let first = users[0];
        if users.len() == 1 || pool(first).is_none() {
            return users;
        }
        let (pooled, mut others): (SmallVec<[u32; 4]>, SmallVec<_>) =
            users.iter().copied().partition(|&cluster| pool(cluster) == pool(first));
        let (mut nodes, mut outlines) = (0, 0);
        for member in pooled.iter().map(|&cluster| &self.members[cluster as usize]) {
            nodes += member.nodes;
            if member.outlines & outlines != 0 || nodes >= MOST_NODES {
                return users;
            }
            outlines |= member.outlines;
        }
        for cluster in pooled {
            self.members[cluster as usize] = Member { parent: first, nodes, outlines };
        }
        others.push(first);
        others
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
