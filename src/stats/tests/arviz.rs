//! Agreement with ArviZ from 100 draws a chain.

use std::path::PathBuf;
use std::time::Instant;
use std::{env, fs};

use super::chains::{estimate, ungrouped};
use crate::stats::{Estimates, estimate_all};

/// Chains, draws, autocorrelation, and the chance of repeating a draw.
type Recipe = (usize, usize, f64, f64);
type Transform = fn(f64) -> f64;

/// Uses only arithmetic that every language rounds alike, so ArviZ saw these very draws.
fn portable_draws((chains, draws, correlation, repeat): Recipe) -> Vec<f64> {
    let mut state = 1_u64;
    let mut uniform = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    let mut values = Vec::new();
    for _ in 0..chains {
        let mut x = 0.0;
        for _ in 0..draws {
            let step = uniform() - 0.5;
            if uniform() >= repeat {
                x = correlation * x + step;
            }
            values.push(x);
        }
    }
    values
}

#[test]
fn long_chains_give_what_arviz_gives() {
    let same: Transform = |x| x;
    let cube: Transform = |x| x * x * x;
    let floor: Transform = |x| (3.0 * x).floor();
    let rare: Transform = |x| f64::from(x > 0.7);
    let coin: Transform = |x| f64::from(x > 0.0);
    // R-hat, bulk ESS, tail ESS and MCSE from ArviZ 0.23, and the 5% quantile from NumPy.
    let cases = [
        (
            (4, 1000, 0.5, 0.0),
            same,
            [1.00101342, 1542.12739, 2161.08533, 0.0082037098, -0.530113321],
        ),
        ((4, 101, -0.6, 0.0), same, [1.02575523, 1040.824, 285.786649, 0.011454737, -0.616139626]),
        (
            (3, 2001, 0.995, 0.0),
            same,
            [1.07316304, 26.3976993, 53.1004586, 0.500745908, -4.33068127],
        ),
        ((2, 100, 1.0, 0.0), same, [2.44353347, 2.61887478, 12.4608374, 1.33325563, -3.81439671]),
        (
            (257, 100, 0.7, 0.0),
            cube,
            [1.04823744, 4322.21241, 9739.92944, 0.00288378545, -0.285841236],
        ),
        (
            (4, 500, 0.3, 0.8),
            same,
            [1.02759537, 151.873389, 169.040339, 0.0254690938, -0.488751127],
        ),
        ((5, 333, 0.6, 0.0), floor, [1.00650382, 494.855443, 733.80853, 0.0492182482, -2.0]),
        ((4, 1000, 0.6, 0.0), rare, [1.00007416, 2010.47015, 2010.47015, 0.00316070985, 0.0]),
        ((8, 200, 0.6, 0.0), coin, [1.0079218, 681.888026, 681.888026, 0.0191530092, 0.0]),
    ];
    for (recipe, transform, expected) in cases {
        let values: Vec<f64> = portable_draws(recipe).into_iter().map(transform).collect();
        let found = estimate(&values, ungrouped(recipe.0, recipe.1));
        assert_eq!(found.mixed, expected[0] <= 1.01, "{recipe:?}");
        let found = [
            found.rhat,
            found.ess_bulk,
            found.ess_tail,
            found.mcse,
            found.quantiles.map(|all| all[0]),
        ];
        for (found, expected) in found.map(Option::unwrap).into_iter().zip(expected) {
            assert!(
                (found - expected).abs() <= 1e-6 * f64::abs(expected),
                "{recipe:?}: {found}, not {expected}"
            );
        }
    }
}

/// The CPU time of this process where Linux tells it, to a hundredth of a second.
fn cpu_seconds() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/stat").ok()?;
    let user_and_system = status.rsplit_once(") ")?.1.split(' ').skip(11).take(2);
    user_and_system.map(|ticks| Some(ticks.parse::<f64>().ok()? / 100.0)).sum()
}

#[test]
#[ignore = "scripts/compare_arviz.py supplies the draws and checks the estimates"]
fn draws_in_a_file_are_estimated() {
    let Some(folder) = env::var_os("MANYCHAIN_DRAWS").map(PathBuf::from) else { return };
    let (chains, draws) =
        serde_json::from_slice(&fs::read(folder.join("shape.json")).unwrap()).unwrap();
    let bytes = fs::read(folder.join("draws.f64")).unwrap();
    let values: Vec<f64> =
        bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();

    let (start, cpu_start) = (Instant::now(), cpu_seconds());
    let (mut estimates, mut repeats) = (Vec::new(), 0.0);
    while start.elapsed().as_secs() < 1 {
        estimates = estimate_all(&values, ungrouped(chains, draws));
        repeats += 1.0;
    }
    let seconds = cpu_seconds()
        .zip(cpu_start)
        .map_or(start.elapsed().as_secs_f64(), |(end, start)| end - start);

    assert_eq!(estimates.len() * chains * draws, values.len());
    let column =
        |field: fn(&Estimates) -> Option<f64>| estimates.iter().map(field).collect::<Vec<_>>();
    let result = serde_json::json!({
        "seconds": seconds / repeats,
        "rhat": column(|found| found.rhat),
        "ess_bulk": column(|found| found.ess_bulk),
        "ess_tail": column(|found| found.ess_tail),
        "mcse": column(|found| found.mcse),
    });
    fs::write(folder.join("estimates.json"), result.to_string()).unwrap();
}
