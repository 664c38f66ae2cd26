//! What a user can ask of a run. The command line's flags mirror these.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::ir::Scale;

/// Declares an enum whose variants have names in flags and in JSON. The first is the default.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $(#[$first_doc:meta])* $first:ident $first_word:literal,
        $($(#[$variant_doc:meta])* $variant:ident $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $(#[$first_doc])*
            #[default]
            #[serde(rename = $first_word)]
            $first,
            $($(#[$variant_doc])* #[serde(rename = $word)] $variant,)*
        }

        impl $name {
            pub(crate) const ALL: &[(&str, Self)] = &[($first_word, Self::$first), $(($word, Self::$variant)),*];
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(Self::ALL[*self as usize].0)
            }
        }
    };
}

choice! {
    /// The Markov transition.
    Sampler {
        /// ChEES-HMC, changing to NUTS if the chains do not mix.
        Auto "auto",
        /// HMC with a varied trajectory length that all chains share.
        Chees "chees",
        /// The no-U-turn sampler.
        Nuts "nuts",
        /// HMC with a fixed number of steps.
        Hmc "hmc",
        /// The Metropolis-adjusted Langevin algorithm.
        Mala "mala",
        /// The unadjusted Langevin algorithm, which is biased.
        Ula "ula",
        /// Underdamped Langevin with an accept test.
        Underdamped "underdamped",
        /// Underdamped Langevin without one, which is biased.
        Baoab "baoab",
        /// Random-walk Metropolis.
        Rwm "rwm",
        /// Metropolis–Hastings on the parameters' own scale, with a normal proposal that is
        /// truncated to each one's range.
        Mh "mh",
        /// Each block from its full conditional: exactly where that is conjugate or finite, else
        /// by a slice step.
        Gibbs "gibbs",
        /// Draws from a grid, for up to four parameters. Like the next four, it uses no chain.
        Grid "grid",
        /// Importance sampling, with each proposal repeated in proportion to its weight.
        Importance "importance",
        /// Rejection sampling.
        Rejection "rejection",
        /// Sampling-importance-resampling.
        Sir "sir",
        /// Tempered sequential Monte Carlo, which weighs modes that chains cannot cross.
        Smc "smc",
    }
}

impl Sampler {
    pub(crate) fn is_chainless(self) -> bool {
        matches!(self, Self::Grid | Self::Importance | Self::Rejection | Self::Sir | Self::Smc)
    }
}

choice! {
    /// Where the chains run.
    Backend {
        /// A real GPU if there is one and the run repays its start-up, else the CPU.
        Auto "auto",
        /// Shaders, even on a software adapter.
        Gpu "gpu",
        /// The CPU's vector lanes.
        Cpu "cpu",
        /// Slow, plain f64 code that checks the other two.
        Reference "reference",
    }
}

choice! {
    /// The floating-point type of the chains.
    Precision {
        /// f32 where it agrees with f64; otherwise the cheapest remedy.
        Auto "auto",
        /// f32, with the run flagged if that is not enough.
        F32 "f32",
        /// f64, which needs the CPU.
        F64 "f64",
    }
}

choice! {
    /// Where the accept test runs.
    Accept {
        /// On the device, unless its precision is not enough.
        Auto "auto",
        /// With the trajectory.
        Device "device",
        /// On the host, on f64 densities.
        Host "host",
    }
}

/// The inverse mass matrix.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Metric {
    /// Learned: diagonal, low-rank or dense, as the posterior calls for.
    #[default]
    Auto,
    /// The identity.
    Unit,
    /// A learned diagonal.
    Diagonal,
    /// A learned dense matrix.
    Dense,
    /// A file with a vector or matrix `inv_metric`, as CmdStan's has.
    File(#[serde(serialize_with = "lossy")] PathBuf),
}

/// Where the chains start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Init {
    /// Uniformly within this distance of 0 in each unconstrained coordinate.
    Radius(f64),
    /// A file with values of some or all parameters, or a JSON list of such objects, one a chain.
    File(#[serde(serialize_with = "lossy")] PathBuf),
}

impl Default for Init {
    fn default() -> Self {
        Init::Radius(2.0)
    }
}

/// The settings of a run. Start from [`Settings::default`], and set what should not adapt.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Settings {
    /// By default thousands on a GPU, and what fills the lanes on a CPU.
    pub chains: Option<usize>,
    /// Warm-up iterations a chain. By default, until the chains have settled.
    pub warmup: Option<u32>,
    /// Draws kept a chain. By default, enough for 4,000 effective draws of every parameter.
    pub draws: Option<u32>,
    /// Keeps one iteration in this many.
    pub thin: Option<u32>,
    /// For the samplers without a chain: grid points, proposals or particles.
    pub points: Option<usize>,
    /// By default one is drawn, and reported in the summary.
    pub seed: Option<u64>,
    /// The Markov transition.
    pub sampler: Sampler,
    /// The leapfrog step ε. For Langevin the time step is ε²; for the random walk ε is the proposal's sd.
    pub step_size: Option<f64>,
    /// Leapfrog steps an iteration.
    pub steps: Option<u32>,
    /// Each chain draws its step from ε(1 ± jitter), anew each iteration.
    pub jitter: Option<f64>,
    /// The states in each window of windowed HMC, from 1 to one more than `steps`.
    pub window: Option<u32>,
    /// Samples on the parameters' own scale, and rejects what lies outside their constraints.
    pub no_transform: bool,
    /// γ of underdamped Langevin.
    pub friction: Option<f64>,
    /// The inverse mass matrix.
    pub metric: Metric,
    /// Where the chains start.
    pub init: Init,
    /// Where the chains run.
    pub backend: Backend,
    /// A GPU adapter, by index or by part of its name; several, with commas between; or `all`.
    pub device: Option<String>,
    /// The floating-point type of the chains.
    pub precision: Precision,
    /// Where the accept test runs.
    pub accept: Accept,
    /// CPU threads. The draws do not depend on them.
    #[serde(skip)]
    pub threads: Option<usize>,
    /// The bytes of draws held at once; by default 1 GiB. Past them, quantiles and diagnostics come
    /// from an evenly thinned subset.
    pub memory: Option<u64>,
    /// A folder for the draws and checkpoints, from which [`resume`](crate::resume) continues.
    #[serde(skip)]
    pub output: Option<PathBuf>,
    /// Whether a run that is already in `output` is replaced.
    #[serde(skip)]
    pub overwrite: bool,
}

/// A stored run holds the file itself, so a name that is not Unicode need not survive.
fn lossy<S: serde::Serializer>(path: &Path, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_str(&path.display())
}

const MOST_CHAINS: usize = 1 << 24;
const MOST_ITERATIONS: u64 = 1 << 31;
const MOST_STEPS: u32 = 1 << 24;
const MOST_WINDOW: u32 = 1 << 16;
const MOST_THREADS: usize = 1024;

fn require<T: fmt::Display + Copy>(
    flag: &str,
    value: Option<T>,
    holds: impl Fn(T) -> bool,
    wanted: &str,
) -> Result<()> {
    match value {
        Some(value) if !holds(value) => {
            Err(Error::input(format!("--{flag} is {value}, but must be {wanted}")))
        }
        _ => Ok(()),
    }
}

impl Settings {
    pub(super) fn scale(&self) -> Scale {
        if self.no_transform || self.sampler == Sampler::Mh {
            Scale::Own
        } else {
            Scale::Unconstrained
        }
    }

    /// What is wrong with `--window`, `--no-transform` or `--sampler mh`, given the other settings.
    fn conflict_of_method(&self) -> Option<String> {
        use Sampler::*;
        let (sampler, window) = (self.sampler, self.window.unwrap_or(1));
        let is_hmc = matches!(sampler, Auto | Chees | Hmc);
        Some(if self.window.is_some() && !is_hmc {
            format!("--window does not apply to --sampler {sampler}; hmc and chees take it")
        } else if let Some(steps) = self.steps.filter(|steps| window > steps + 1) {
            format!(
                "--window is {window}, but a trajectory of --steps {steps} has only {} states",
                steps + 1
            )
        } else if window > 1 && self.accept == Accept::Host {
            "--accept host does not apply to --window, which has no single proposal".into()
        } else if self.no_transform && !is_hmc && !matches!(sampler, Mala | Underdamped | Rwm | Mh)
        {
            format!(
                "--no-transform does not apply to --sampler {sampler}; hmc, chees, mala, underdamped, rwm and mh take it"
            )
        } else if sampler == Mh && self.metric == Metric::Dense {
            "--metric dense does not apply to --sampler mh, which moves each parameter by itself"
                .into()
        } else {
            return None;
        })
    }

    /// Refuses values out of range and settings that contradict each other.
    pub(super) fn validate(&self) -> Result<()> {
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        require(
            "chains",
            self.chains,
            |n| (1..=MOST_CHAINS).contains(&n),
            &format!("from 1 to {MOST_CHAINS}"),
        )?;
        require(
            "threads",
            self.threads,
            |n| (1..=MOST_THREADS).contains(&n),
            &format!("from 1 to {MOST_THREADS}"),
        )?;
        require(
            "steps",
            self.steps,
            |n| (1..=MOST_STEPS).contains(&n),
            &format!("from 1 to {MOST_STEPS}"),
        )?;
        require("points", self.points, |n| (64..=1 << 30).contains(&n), "from 64 to 1073741824")?;
        require(
            "window",
            self.window,
            |n| (1..=MOST_WINDOW).contains(&n),
            &format!("from 1 to {MOST_WINDOW}"),
        )?;
        require("draws", self.draws, |n| n > 0, "at least 1")?;
        require(
            "memory",
            self.memory,
            |bytes| bytes >= 1 << 10,
            "at least 1024 bytes; give a unit, as in 512M",
        )?;
        require("thin", self.thin, |n| (1..=1 << 20).contains(&n), "from 1 to 1048576")?;
        require("step-size", self.step_size, is_positive, "positive and finite")?;
        require("friction", self.friction, is_positive, "positive and finite")?;
        require("jitter", self.jitter, |jitter| (0.0..=1.0).contains(&jitter), "from 0 to 1")?;
        if let Init::Radius(radius) = self.init {
            require(
                "init",
                Some(radius),
                |radius| radius == 0.0 || is_positive(radius),
                "a file, or a finite radius of 0 or more",
            )?;
        }

        let sampler = self.sampler;
        let iterations = u64::from(self.draws.unwrap_or(0)) * u64::from(self.thin.unwrap_or(1))
            + u64::from(self.warmup.unwrap_or(0));
        let on_gpu = self.backend == Backend::Gpu || self.device.is_some();
        if sampler.is_chainless() {
            self.refuse_what_needs_a_chain()?;
        }
        let takes_steps = sampler == Sampler::Smc
            || matches!(
                sampler,
                Sampler::Auto | Sampler::Chees | Sampler::Hmc | Sampler::Underdamped
            );
        let conflict = if iterations > MOST_ITERATIONS {
            format!(
                "--warmup, --draws and --thin make {iterations} iterations, but a run has at most {MOST_ITERATIONS}"
            )
        } else if let Some(conflict) = self.conflict_of_method() {
            conflict
        } else if !takes_steps
            && self.steps.is_some_and(|steps| steps > 1 || sampler == Sampler::Nuts)
        {
            format!("--steps does not apply to --sampler {sampler}; hmc and underdamped take it")
        } else if self.points.is_some() && !sampler.is_chainless() {
            format!(
                "--points does not apply to --sampler {sampler}; grid, importance, rejection, sir and smc take it"
            )
        } else if self.friction.is_some()
            && !matches!(sampler, Sampler::Underdamped | Sampler::Baoab)
        {
            format!(
                "--friction does not apply to --sampler {sampler}; underdamped and baoab take it"
            )
        } else if self.accept == Accept::Host && sampler == Sampler::Nuts {
            "--accept host does not apply to --sampler nuts, which has no single accept test".into()
        } else if self.device.is_some() && matches!(self.backend, Backend::Cpu | Backend::Reference)
        {
            format!("--device names a GPU adapter, which --backend {} does not use", self.backend)
        } else if on_gpu && self.precision == Precision::F64 {
            "the GPU runs in f32 only; for --precision f64 use --backend cpu".into()
        } else if self.backend == Backend::Reference && self.precision == Precision::F32 {
            "--backend reference runs in f64 only; for --precision f32 use --backend cpu".into()
        } else {
            return Ok(());
        };
        Err(Error::input(conflict))
    }

    /// Lists what applies rather than what does not, so that no new setting is ignored.
    fn refuse_what_needs_a_chain(&self) -> Result<()> {
        let common = "chains warmup draws points seed sampler init backend device precision memory";
        let of_moves = if self.sampler == Sampler::Smc { "step_size steps jitter" } else { "" };
        let applies = |key: &str| common.split(' ').chain(of_moves.split(' ')).any(|x| x == key);
        let [given, usual] = [self, &Self::default()].map(|settings| serde_json::json!(settings));
        let mut fields = given.as_object().into_iter().flatten();
        match fields.find(|&(key, value)| *value != usual[key] && !applies(key)) {
            Some((key, _)) => Err(Error::input(format!(
                "--{} does not apply to --sampler {}",
                key.replace('_', "-"),
                self.sampler
            ))),
            None => Ok(()),
        }
    }
}
