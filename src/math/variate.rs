//! Variates whose samplers need many random numbers, each as a function of one uniform.
//!
//! The uniform's bits seed a generator. Arguments outside the domain give NaN.

use std::f64::consts::PI;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Binomial, Distribution, Exp1, Gamma, Poisson, StandardNormal};

/// Up to here f64 holds every count exactly, with room for the samplers' arithmetic.
const LARGEST_COUNT: f64 = 1e15;

fn generator(uniform: f64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(uniform.to_bits())
}

fn gamma(shape: f64, generator: &mut Xoshiro256PlusPlus) -> f64 {
    match Gamma::new(shape, 1.0) {
        Ok(gamma) if shape.is_finite() => gamma.sample(generator),
        _ => f64::NAN,
    }
}

/// A gamma variate of scale 1.
pub fn std_gamma(uniform: f64, shape: f64) -> f64 {
    gamma(shape, &mut generator(uniform))
}

/// The logarithm of a gamma variate of scale 1, which itself underflows for tiny shapes.
pub fn log_std_gamma(uniform: f64, shape: f64) -> f64 {
    let mut generator = generator(uniform);
    if shape > 0.0 && shape < 1.0 {
        // Gamma(a) is distributed as Gamma(a + 1) U^(1/a).
        let exponential: f64 = Exp1.sample(&mut generator);
        gamma(shape + 1.0, &mut generator).ln() - exponential / shape
    } else {
        gamma(shape, &mut generator).ln()
    }
}

pub fn poisson(uniform: f64, rate: f64) -> f64 {
    if rate == 0.0 {
        return 0.0;
    }
    match Poisson::new(rate) {
        Ok(poisson) if rate <= LARGEST_COUNT => poisson.sample(&mut generator(uniform)),
        _ => f64::NAN,
    }
}

pub fn binomial(uniform: f64, trials: f64, chance: f64) -> f64 {
    if !(0.0..=LARGEST_COUNT).contains(&trials) || trials.fract() != 0.0 {
        return f64::NAN;
    }
    Binomial::new(trials as u64, chance)
        .map_or(f64::NAN, |binomial| binomial.sample(&mut generator(uniform)) as f64)
}

/// A von Mises angle about 0, by rejection. Since sin(x/2) ≥ x/π on [0, π], a normal of variance
/// π²/4κ is an envelope; for a small κ a uniform one accepts more often.
pub fn von_mises(uniform: f64, kappa: f64) -> f64 {
    if !(0.0..f64::INFINITY).contains(&kappa) {
        return f64::NAN;
    }
    let mut generator = generator(uniform);
    loop {
        let (angle, log_envelope) = if kappa < 1.0 {
            (generator.random_range(-PI..PI), 0.0)
        } else {
            let normal: f64 = StandardNormal.sample(&mut generator);
            (0.5 * PI * normal / kappa.sqrt(), -0.5 * normal * normal)
        };
        let log_density = -2.0 * (kappa * (0.5 * angle).sin().powi(2));
        let exponential: f64 = Exp1.sample(&mut generator);
        if angle.abs() <= PI && exponential > log_envelope - log_density {
            return angle;
        }
    }
}
