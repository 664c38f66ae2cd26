//! The sparse Cholesky factor of a precision matrix, as nodes, and draws by it.

use std::collections::{BTreeMap, BTreeSet};

use crate::ir::{Graph, Op, Scalar};

/// The factorisation may take this many products for each entry, or the second figure.
const MOST_WORK: (usize, usize) = (20, 200_000);
/// A pivot below this share of its diagonal entry has lost all but four digits, and is made NaN.
const LEAST_PIVOT: f64 = 1e-12;

/// The log density bᵀx − ½ xᵀQx.
#[derive(Clone, Debug, Default)]
pub struct Quadratic {
    pub linear: Vec<Scalar>,
    /// The entries of Q with row ≤ column that are not known to be 0.
    pub precision: BTreeMap<(usize, usize), Scalar>,
}

#[derive(Clone, Debug)]
struct Column {
    index: usize,
    reciprocal: Scalar,
    below: Vec<(usize, Scalar)>,
    /// This entry of L⁻¹b.
    shift: Scalar,
}

/// L with L Lᵀ = Q, in the order of elimination.
#[derive(Clone, Debug)]
pub struct Gaussian(Vec<Column>);

/// An entry, and the products that are still to be taken from it.
#[derive(Clone)]
struct Entry(Scalar, Vec<(Scalar, Scalar)>);

impl Entry {
    const ZERO: Self = Self(Scalar::ZERO, Vec::new());

    fn build(&self, graph: &mut Graph) -> Scalar {
        let taken = graph.dot(self.1.iter().copied());
        graph.sub(self.0, taken)
    }
}

impl Quadratic {
    /// Eliminates the entry with the fewest neighbours first, which leaves a hierarchy or a chain
    /// as sparse as it was. None if the factor fills in too far.
    pub fn factor(&self, graph: &mut Graph) -> Option<Gaussian> {
        self.factor_by(graph, |_, neighbours| neighbours)
    }

    /// As [`Quadratic::factor`], from the first entry to the last.
    pub fn factor_in_order(&self, graph: &mut Graph) -> Option<Gaussian> {
        self.factor_by(graph, |index, _| index)
    }

    fn factor_by(&self, graph: &mut Graph, rank: fn(usize, usize) -> usize) -> Option<Gaussian> {
        let size = self.linear.len();
        let mut entries: BTreeMap<_, _> =
            self.precision.iter().map(|(&place, &x)| (place, Entry(x, Vec::new()))).collect();
        let mut linear: Vec<_> = self.linear.iter().map(|&x| Entry(x, Vec::new())).collect();
        let mut neighbours = vec![BTreeSet::new(); size];
        for &(i, j) in self.precision.keys().filter(|(i, j)| i != j) {
            neighbours[i].insert(j);
            neighbours[j].insert(i);
        }
        let mut queue: BTreeSet<_> = (0..size).map(|i| (rank(i, neighbours[i].len()), i)).collect();
        let mut work_left = (MOST_WORK.0 * entries.len()).max(MOST_WORK.1);
        let mut columns = Vec::new();
        while let Some((_, index)) = queue.pop_first() {
            let others = std::mem::take(&mut neighbours[index]);
            work_left = work_left.checked_sub(others.len().pow(2) / 2)?;
            let reciprocal = reciprocal_root(graph, &entries.remove(&(index, index))?);
            let mut scaled = |entry: &Entry| {
                let value = entry.build(graph);
                graph.mul(value, reciprocal)
            };
            let shift = scaled(&linear[index]);
            let mut below = Vec::new();
            for &i in &others {
                below.push((i, scaled(&entries.remove(&(i.min(index), i.max(index)))?)));
            }
            for (place, &(i, a)) in below.iter().enumerate() {
                for &(j, b) in &below[place..] {
                    entries.entry((i, j)).or_insert(Entry::ZERO).1.push((a, b));
                }
                linear[i].1.push((a, shift));
                queue.remove(&(rank(i, neighbours[i].len()), i));
                neighbours[i].remove(&index);
                neighbours[i].extend(others.iter().filter(|&&j| j != i));
                queue.insert((rank(i, neighbours[i].len()), i));
            }
            columns.push(Column { index, reciprocal, below, shift });
        }
        Some(Gaussian(columns))
    }
}

fn reciprocal_root(graph: &mut Graph, diagonal: &Entry) -> Scalar {
    let mut pivot = diagonal.build(graph);
    if !diagonal.1.is_empty() {
        let least = graph.mul(LEAST_PIVOT, diagonal.0);
        let is_sound = graph.binary(Op::Less, least, pivot);
        pivot = graph.select(is_sound, pivot, f64::NAN);
    }
    let root = graph.unary(Op::Sqrt, pivot);
    graph.div(1.0, root)
}

impl Gaussian {
    pub fn size(&self) -> usize {
        self.0.len()
    }

    /// L⁻ᵀ(L⁻¹b + z), which for standard normals z has mean Q⁻¹b and covariance Q⁻¹.
    pub fn transform(&self, graph: &mut Graph, noise: &[Scalar]) -> Vec<Scalar> {
        let mut values = vec![Scalar::ZERO; self.size()];
        for column in self.0.iter().rev() {
            let taken = graph.dot(column.below.iter().map(|&(i, entry)| (entry, values[i])));
            let target = graph.add(column.shift, noise[column.index]);
            let rest = graph.sub(target, taken);
            values[column.index] = graph.mul(rest, column.reciprocal);
        }
        values
    }

    pub fn parameters(&self) -> impl Iterator<Item = Scalar> {
        self.0.iter().flat_map(|column| {
            column.below.iter().map(|entry| entry.1).chain([column.reciprocal, column.shift])
        })
    }
}
