//! Counter-based random numbers: a draw is a pure function of the seed and of where it is used.
//!
//! Every back end therefore sees the same stream, whatever the threads or the batching, and no
//! generator state has to be kept. `shaders/random.wgsl` is this file's twin.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

/// What a random number is for. Streams of different purposes are independent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Purpose {
    /// Normal noise: the momentum, or a random walk's step. Block `i` holds coordinates `4i..4i + 4`.
    Momentum = 0,
    /// The second partial refreshment of underdamped Langevin, or a truncated proposal's redraw.
    Refresh = 1,
    /// Block 0: word 0 jitters the step size and word 1 decides acceptance. Word 2 places the
    /// current point in its window.
    Decision = 2,
    /// The choices within a NUTS tree or a window.
    Tree = 3,
    /// Starting points. The iteration counts the attempts.
    Start = 4,
    /// Choices that the host makes during warm-up.
    Warmup = 5,
    /// Random transformed data, drawn once for all chains.
    TransformedData = 6,
    /// Generated quantities.
    Generated = 7,
    /// The proposals and the resampling of the methods without a chain.
    Integration = 16,
    /// The normals and the uniforms of a Gibbs sweep's exact draws, and those of its slice steps.
    GibbsNormal = 32,
    GibbsUniform = 33,
    Slice = 34,
}

/// The key of the Threefry cipher, derived from the run's seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Key(pub [u32; 4]);

impl Key {
    pub fn from_seed(seed: u64) -> Self {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self(std::array::from_fn(|_| generator.next_u32()))
    }

    /// Four random words.
    pub fn block(self, chain: u32, iteration: u32, purpose: Purpose, index: u32) -> [u32; 4] {
        threefry(self, [[chain], [iteration], [purpose as u32], [index]]).map(|[word]| word)
    }

    /// The host's stream of uniforms for one chain, iteration and purpose.
    pub fn stream(self, chain: u32, iteration: u32, purpose: Purpose) -> Stream {
        Stream { key: self, chain, iteration, purpose, drawn: 0 }
    }
}

/// Uniform numbers with 52 random bits, for the host.
#[derive(Clone, Debug)]
pub struct Stream {
    key: Key,
    chain: u32,
    iteration: u32,
    purpose: Purpose,
    drawn: u32,
}

impl Stream {
    /// The next number, strictly between 0 and 1.
    pub fn uniform(&mut self) -> f64 {
        let [high, low, ..] = self.key.block(self.chain, self.iteration, self.purpose, self.drawn);
        self.drawn = self.drawn.wrapping_add(1);
        let bits = (u64::from(high) << 32 | u64::from(low)) >> 12;
        (bits as f64 + 0.5) / (1u64 << 52) as f64
    }
}

/// Threefry-4×32 with 13 rounds (Salmon et al. 2011), on `W` counters at once.
#[inline(always)]
pub fn threefry<const W: usize>(key: Key, counter: [[u32; W]; 4]) -> [[u32; W]; 4] {
    let [a, b, c, d] = key.0;
    let schedule = [a, b, c, d, 0x1BD1_1BDA ^ a ^ b ^ c ^ d];
    let mut result = [[0; W]; 4];
    for lane in 0..W {
        let mut x = [counter[0][lane], counter[1][lane], counter[2][lane], counter[3][lane]];
        inject(&mut x, &schedule, 0);
        two_rounds(&mut x, [10, 26, 11, 21]);
        two_rounds(&mut x, [13, 27, 23, 5]);
        inject(&mut x, &schedule, 1);
        two_rounds(&mut x, [6, 20, 17, 11]);
        two_rounds(&mut x, [25, 10, 18, 20]);
        inject(&mut x, &schedule, 2);
        two_rounds(&mut x, [10, 26, 11, 21]);
        two_rounds(&mut x, [13, 27, 23, 5]);
        inject(&mut x, &schedule, 3);
        mix(&mut x, 0, 1, 6);
        mix(&mut x, 2, 3, 20);
        for word in 0..4 {
            result[word][lane] = x[word];
        }
    }
    result
}

#[inline(always)]
fn mix(x: &mut [u32; 4], into: usize, from: usize, rotation: u32) {
    x[into] = x[into].wrapping_add(x[from]);
    x[from] = x[from].rotate_left(rotation) ^ x[into];
}

#[inline(always)]
fn two_rounds(x: &mut [u32; 4], rotations: [u32; 4]) {
    mix(x, 0, 1, rotations[0]);
    mix(x, 2, 3, rotations[1]);
    mix(x, 0, 3, rotations[2]);
    mix(x, 2, 1, rotations[3]);
}

#[inline(always)]
fn inject(x: &mut [u32; 4], schedule: &[u32; 5], count: usize) {
    x[0] = x[0].wrapping_add(schedule[count % 5]);
    x[1] = x[1].wrapping_add(schedule[(count + 1) % 5]);
    x[2] = x[2].wrapping_add(schedule[(count + 2) % 5]);
    x[3] = x[3].wrapping_add(schedule[(count + 3) % 5]).wrapping_add(count as u32);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The known answers that Random123 publishes for `threefry4x32 13`.
    #[test]
    fn threefry_gives_the_published_answers() {
        let encrypt =
            |key, counter: [u32; 4]| threefry(Key(key), counter.map(|w| [w])).map(|[w]| w);
        assert_eq!(encrypt([0; 4], [0; 4]), [0x531c7e4f, 0x39491ee5, 0x2c855a92, 0x3d6abf9a]);
        assert_eq!(encrypt([!0; 4], [!0; 4]), [0xc4189358, 0x1c9cc83a, 0xd5881c67, 0x6a0a89e0]);
    }

    #[test]
    fn a_stream_has_the_moments_of_a_uniform() {
        let mut stream = Key::from_seed(1).stream(0, 0, Purpose::Generated);
        let n = 100_000;
        let mean = (0..n).map(|_| stream.uniform()).sum::<f64>() / f64::from(n);
        assert!((mean - 0.5).abs() < 4.0 * (1.0 / 12.0 / f64::from(n)).sqrt());
    }
}
