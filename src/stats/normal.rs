//! Normal scores of ranks.

use std::sync::OnceLock;

/// Φ⁻¹((rank − 3/8) / (count + 1/4)), Blom's scores, tabulated once for all variables.
pub struct NormalScores {
    count: usize,
    whole_ranks: OnceLock<Vec<f64>>,
    /// An even number of tied draws has an average rank halfway between two whole ones.
    half_ranks: OnceLock<Vec<f64>>,
}

impl NormalScores {
    pub fn new(count: usize) -> Self {
        Self { count, whole_ranks: OnceLock::new(), half_ranks: OnceLock::new() }
    }

    /// The scores of ranks 1 to `count`.
    pub fn untied(&self) -> &[f64] {
        self.whole_ranks.get_or_init(|| self.table(1.0, self.count))
    }

    /// The score shared by the tied draws at sorted positions `start..end`.
    #[inline]
    pub fn tied(&self, start: usize, end: usize) -> f64 {
        let twice_middle = start + end - 1;
        let table = match twice_middle % 2 {
            0 => self.untied(),
            _ => self.half_ranks.get_or_init(|| self.table(1.5, self.count - 1)),
        };
        table[twice_middle / 2]
    }

    fn table(&self, first_rank: f64, length: usize) -> Vec<f64> {
        let mut table = vec![0.0; length];
        for index in 0..length / 2 {
            let rank = first_rank + index as f64;
            table[index] = lower_quantile((rank - 0.375) / (self.count as f64 + 0.25));
            table[length - 1 - index] = -table[index];
        }
        table
    }
}

/// Φ⁻¹(p) for 10⁻¹¹ < p ≤ ½, by Wichura's (1988) algorithm AS 241.
#[allow(clippy::excessive_precision)]
fn lower_quantile(p: f64) -> f64 {
    const CENTRE: [[f64; 8]; 2] = [
        [
            2.5090809287301226727e3,
            3.3430575583588128105e4,
            6.7265770927008700853e4,
            4.5921953931549871457e4,
            1.3731693765509461125e4,
            1.9715909503065514427e3,
            1.3314166789178437745e2,
            3.3871328727963666080,
        ],
        [
            5.2264952788528545610e3,
            2.8729085735721942674e4,
            3.9307895800092710610e4,
            2.1213794301586595867e4,
            5.3941960214247511077e3,
            6.8718700749205790830e2,
            4.2313330701600911252e1,
            1.0,
        ],
    ];
    const TAIL: [[f64; 8]; 2] = [
        [
            7.74545014278341407640e-4,
            2.27238449892691845833e-2,
            2.41780725177450611770e-1,
            1.27045825245236838258,
            3.64784832476320460504,
            5.76949722146069140550,
            4.63033784615654529590,
            1.42343711074968357734,
        ],
        [
            1.05075007164441684324e-9,
            5.47593808499534494600e-4,
            1.51986665636164571966e-2,
            1.48103976427480074590e-1,
            6.89767334985100004550e-1,
            1.67638483018380384940,
            2.05319162663775882187,
            1.0,
        ],
    ];
    let rational = |polynomials: &[[f64; 8]; 2], x: f64| {
        let horner = |terms: &[f64; 8]| terms.iter().fold(0.0, |sum, term| sum * x + term);
        horner(&polynomials[0]) / horner(&polynomials[1])
    };
    let offset = p - 0.5;
    if offset >= -0.425 {
        offset * rational(&CENTRE, 0.180625 - offset * offset)
    } else {
        -rational(&TAIL, (-p.ln()).sqrt() - 1.6)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantile_inverts_the_normal_distribution_function() {
        for step in 0..240 {
            let p = 0.5 * (-0.1 * f64::from(step)).exp();
            let back = 0.5 * libm::erfc(-lower_quantile(p) / std::f64::consts::SQRT_2);
            assert!((back / p - 1.0).abs() < 1e-13, "{p} came back as {back}");
        }
    }
}
