//! Sums of products of powers and exponentials of a block's atoms, such as its coordinates.

use smallvec::{SmallVec, smallvec};

use super::coefficient::Coefficient;
use crate::ir::{Graph, Op, Scalar};

/// The most products that one multiplication may form.
const MOST_PRODUCTS: usize = 1 << 14;

/// atom^power × exp(rate × atom)
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Factor {
    pub atom: usize,
    pub power: u32,
    rate_bits: u64,
}

impl Factor {
    fn new(atom: usize, power: u32, rate: f64) -> Self {
        Self { atom, power, rate_bits: (rate + 0.0).to_bits() }
    }

    pub fn rate(self) -> f64 {
        f64::from_bits(self.rate_bits)
    }
}

/// A product of factors, in the order of their atoms. The default is 1.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Monomial(SmallVec<[Factor; 2]>);

impl Monomial {
    pub fn atom(atom: usize) -> Self {
        Self(smallvec![Factor::new(atom, 1, 0.0)])
    }

    pub fn exp(atom: usize, rate: f64) -> Self {
        Self(smallvec![Factor::new(atom, 0, rate)])
    }

    pub fn factors(&self) -> &[Factor] {
        &self.0
    }

    pub fn degree(&self) -> u32 {
        self.0.iter().map(|factor| factor.power).sum()
    }

    /// Whether this is an exponential, and so above 0.
    pub fn is_positive(&self) -> bool {
        self.degree() == 0
    }

    pub fn as_atom(&self) -> Option<usize> {
        self.0.first().map(|factor| factor.atom).filter(|&atom| *self == Self::atom(atom))
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut factors = self.0.clone();
        for &factor in &other.0 {
            match factors.binary_search_by_key(&factor.atom, |own| own.atom) {
                Ok(place) => {
                    let own = factors[place];
                    factors[place] =
                        Factor::new(own.atom, own.power + factor.power, own.rate() + factor.rate());
                }
                Err(place) => factors.insert(place, factor),
            }
        }
        factors.retain(|factor| factor.power > 0 || factor.rate() != 0.0);
        Self(factors)
    }

    /// A power of an exponential.
    fn raised(&self, exponent: f64) -> Self {
        let raised = self.0.iter().map(|x| Factor::new(x.atom, 0, x.rate() * exponent));
        Self(raised.filter(|factor| factor.rate() != 0.0).collect())
    }
}

pub type Term = (Monomial, Coefficient);

/// A sum of terms with distinct monomials, in order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Series(Vec<Term>);

impl From<Monomial> for Series {
    fn from(monomial: Monomial) -> Self {
        Self(vec![(monomial, Coefficient::of(1.0))])
    }
}

impl Series {
    pub fn free(value: Scalar) -> Self {
        Self::single(Monomial::default(), value.into())
    }

    pub fn single(monomial: Monomial, coefficient: Coefficient) -> Self {
        Self(if coefficient.weight == 0.0 { Vec::new() } else { vec![(monomial, coefficient)] })
    }

    pub fn sum(graph: &mut Graph, mut terms: Vec<Term>) -> Self {
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        let merged = terms
            .chunk_by(|a, b| a.0 == b.0)
            .map(|run| (run[0].0.clone(), Coefficient::sum(graph, run.iter().map(|term| term.1))));
        Self(merged.filter(|term| term.1.weight != 0.0).collect())
    }

    pub fn terms(&self) -> &[Term] {
        &self.0
    }

    /// The terms that depend on the block.
    pub fn varying(&self) -> &[Term] {
        &self.0[usize::from(self.0.first().is_some_and(|term| term.0.0.is_empty()))..]
    }

    pub fn is_free(&self) -> bool {
        self.varying().is_empty()
    }

    pub fn get(&self, monomial: &Monomial) -> Coefficient {
        let place = self.0.binary_search_by(|term| term.0.cmp(monomial));
        place.map_or(Coefficient::of(0.0), |place| self.0[place].1)
    }

    /// The term that is free of the block.
    pub fn offset(&self) -> Coefficient {
        self.get(&Monomial::default())
    }

    pub fn scaled(&self, by: f64) -> impl Iterator<Item = Term> {
        self.0.iter().map(move |(monomial, coefficient)| (monomial.clone(), coefficient.scaled(by)))
    }

    /// `self + weight × other`
    pub fn plus(&self, graph: &mut Graph, weight: f64, other: &Self) -> Self {
        Self::sum(graph, self.scaled(1.0).chain(other.scaled(weight)).collect())
    }

    /// The terms of a product, not yet merged. No family has a statistic above the second degree.
    pub fn products(&self, graph: &mut Graph, other: &Self) -> Option<Vec<Term>> {
        let degree = |x: &Self| x.0.iter().map(|term| term.0.degree()).max().unwrap_or(0);
        if degree(self) + degree(other) > 2 || self.0.len() * other.0.len() > MOST_PRODUCTS {
            return None;
        }
        let pairs = self.0.iter().flat_map(|a| other.0.iter().map(move |b| (a, b)));
        Some(pairs.map(|(a, b)| (a.0.times(&b.0), a.1.times(graph, b.1))).collect())
    }

    pub fn times(&self, graph: &mut Graph, other: &Self) -> Option<Self> {
        let products = self.products(graph, other)?;
        Some(Self::sum(graph, products))
    }

    /// The one term, if it is a multiple of an exponential.
    pub fn as_exponential(&self) -> Option<&Term> {
        self.0.first().filter(|term| self.0.len() == 1 && term.0.is_positive())
    }

    /// A function that obeys f(c m) = f(c) m^exponent for m > 0.
    pub fn raised(
        &self,
        exponent: f64,
        of_coefficient: impl FnOnce(Coefficient) -> Coefficient,
    ) -> Option<Self> {
        let (monomial, coefficient) = self.as_exponential()?;
        Some(Self::single(monomial.raised(exponent), of_coefficient(*coefficient)))
    }

    pub fn exp(&self, graph: &mut Graph) -> Option<Self> {
        let mut product = Monomial::default();
        for (monomial, coefficient) in self.varying() {
            let rate = coefficient.constant().filter(|rate| rate.is_finite())?;
            product = product.times(&Monomial::exp(monomial.as_atom()?, rate));
        }
        // An exponential that underflows would drop the term.
        let coefficient = self.offset().exp(graph);
        coefficient.weight.is_normal().then(|| Self::single(product, coefficient))
    }

    pub fn log(&self, graph: &mut Graph) -> Option<Self> {
        let (monomial, coefficient) = self.as_exponential()?;
        let scale = coefficient.build(graph);
        let mut terms = vec![(Monomial::default(), graph.unary(Op::Log, scale).into())];
        let linear = |x: &Factor| (Monomial::atom(x.atom), Coefficient::of(x.rate()));
        terms.extend(monomial.0.iter().map(linear));
        Some(Self::sum(graph, terms))
    }
}
