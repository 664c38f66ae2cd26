//! The energy Bayesian fraction of missing information (Betancourt 2016).

use super::layout::Layout;

/// The mean squared change of energy between draws, over the variance of the energy. Below about
/// 0.3, fresh momenta move the chains too slowly between energy levels.
///
/// `energy` is ordered by chain, then draw. The variance is taken over all chains together, since a
/// short chain sees too little of it. Chains with a non-finite energy are left out. `None` with one
/// draw a chain, or if the energy never varies.
pub fn energy_bfmi(energy: &[f64], layout: Layout) -> Option<f64> {
    if layout.draws < 2 {
        return None;
    }
    let chains: Vec<&[f64]> = energy
        .chunks_exact(layout.draws)
        .filter(|chain| chain.iter().all(|x| x.is_finite()))
        .collect();
    let origin = chains.first()?[0];
    let draws = || chains.iter().copied().flatten().map(|x| x - origin);
    let count = (chains.len() * layout.draws) as f64;
    let mean = draws().sum::<f64>() / count;
    let variance = draws().map(|x| (x - mean).powi(2)).sum::<f64>() / (count - 1.0);
    let changes =
        chains.iter().flat_map(|chain| chain.windows(2)).map(|pair| (pair[1] - pair[0]).powi(2));
    let fraction = changes.sum::<f64>() / (count - chains.len() as f64) / variance;
    fraction.is_finite().then_some(fraction)
}
