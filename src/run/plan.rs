//! Turns settings into choices: where to run, with how many chains, and for how long at most.

use super::compiled::Compiled;
use super::engine::Processor;
use super::sources::Files;
use super::{Backend, Metric, Precision, Sampler, Settings, gibbs, integration, metric_file};
use crate::adapt::{Goal, MetricGoal};
use crate::backend::cpu::LANES;
use crate::backend::gpu::{Device, Devices, adapters};
use crate::data::Dataset;
use crate::error::{Error, Result};
use crate::integrate::REPLICATES;
use crate::stats::group_size;
use crate::transition::{self, Method};

/// A GPU takes about a second to start and compile, which the CPU repays at about this many
/// operations a gradient, or this many chains.
const GPU_WORTHY_COST: f64 = 5e5;
const GPU_WORTHY_CHAINS: usize = 1024;
/// A run that is left to itself stops growing after this many operations a chain, which take one
/// core a minute or two. Counting operations, not seconds, keeps runs repeatable.
const BUDGET: f64 = 1.5e11;
const MOST_GRADIENTS: f64 = 1e6;
/// The most numbers in the chains' positions, and the largest dimension for a dense metric.
const MOST_COORDINATES: usize = 1 << 30;
const MOST_DENSE: usize = 4096;

#[derive(Clone)]
pub struct Plan {
    pub processor: Processor,
    pub chains: usize,
    /// Consecutive chains that share a start.
    pub group_size: usize,
    /// Starting values: none, one set for all chains, or one for each group.
    pub inits: Vec<Dataset>,
    /// The gradients a chain after which nothing more is begun.
    pub budget: f64,
    pub goal: Goal,
}

impl Plan {
    pub fn new(
        compiled: &Compiled,
        settings: &Settings,
        files: &Files,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let (dimension, is_chainless) = (compiled.dimension(), settings.sampler.is_chainless());
        if is_chainless {
            integration::admit(compiled, settings.sampler)?;
        }
        let inits = match &files.init {
            Some(file) => Dataset::each_from_text(&file.text, &file.name)?,
            None => Vec::new(),
        };
        let asked = settings.chains.or((inits.len() > 1).then_some(inits.len()));
        let metric = match &settings.metric {
            Metric::Auto if settings.sampler == Sampler::Mh => MetricGoal::Diagonal,
            Metric::Auto => MetricGoal::Auto,
            Metric::Unit => MetricGoal::Given(transition::Metric::Unit),
            Metric::Diagonal => MetricGoal::Diagonal,
            Metric::Dense if compiled.tuned_dimension() > MOST_DENSE => {
                let message = format!(
                    "--metric dense takes at most {MOST_DENSE} parameters, not {dimension}; auto finds a low-rank one"
                );
                return Err(Error::input(message));
            }
            Metric::Dense => MetricGoal::Dense,
            Metric::File(_) => {
                let file = files
                    .metric
                    .as_ref()
                    .ok_or_else(|| Error::input("the --metric file is missing"))?;
                let metric = metric_file::read(file, compiled.tuned_dimension())?;
                if settings.sampler == Sampler::Mh
                    && matches!(metric, transition::Metric::Dense { .. })
                {
                    return Err(Error::input(format!(
                        "{}: --sampler mh moves each parameter by itself, so inv_metric must be a vector",
                        file.name
                    )));
                }
                MetricGoal::Given(metric)
            }
        };
        let cost = compiled.gradient_cost() + 10.0 * dimension as f64 + 100.0;
        let worthy = if is_chainless {
            cost >= GPU_WORTHY_COST / 32.0
        } else {
            cost >= GPU_WORTHY_COST || asked.is_some_and(|chains| chains >= GPU_WORTHY_CHAINS)
        };
        let processor = match compiled.sweep {
            Some(_) => gibbs::processor(compiled, settings, notes)?,
            None => choose_processor(settings, worthy, notes)?,
        };

        let lanes =
            (LANES * std::thread::available_parallelism().map_or(1, usize::from)).clamp(32, 256);
        // The chains by default, and those that advance as fast as one does in the CPU's lanes.
        let (default_chains, as_fast) = match &processor {
            Processor::Gpu(device) if device.summary().software => (256, lanes / 8),
            Processor::Gpu(_) => {
                (((1 << 24) / dimension.max(1)).clamp(256, 4096) / 256 * 256, 4096)
            }
            Processor::CpuF32 | Processor::CpuF64 | Processor::Workers(..) => (lanes, lanes),
            Processor::Reference => (32, lanes / 16),
        };
        let chains = asked.unwrap_or(if is_chainless { REPLICATES } else { default_chains });
        if chains * dimension > MOST_COORDINATES {
            return Err(Error::input(format!(
                "{chains} chains of {dimension} parameters are too many to hold; lower --chains"
            )));
        }
        let group_size = match inits.len() {
            0 | 1 => group_size(chains),
            count if chains.is_multiple_of(count) => chains / count,
            count => {
                return Err(Error::input(format!(
                    "--init gives {count} starting points, so --chains must be {count} or a multiple of it, not {chains}"
                )));
            }
        };
        let budget =
            (BUDGET / cost * (as_fast as f64 / chains as f64).min(1.0)).min(MOST_GRADIENTS);

        let goal = Goal {
            method: method(settings.sampler),
            varied_steps: matches!(settings.sampler, Sampler::Auto | Sampler::Chees),
            step_size: settings.step_size,
            steps: settings.steps,
            window: settings.window.filter(|&width| width > 1),
            widest_range: compiled.density.ranges.iter().map(|x| x[1] - x[0]).reduce(f64::max),
            jitter: settings.jitter,
            friction: settings.friction,
            metric,
            iterations: settings.warmup,
            gradient_cost: compiled.gradient_cost(),
            gradient_budget: budget / 6.0,
        };
        let goal = gibbs::goal(compiled, goal);
        Ok(Self { processor, chains, group_size, inits, budget, goal })
    }

    pub fn groups(&self) -> usize {
        self.chains.div_ceil(self.group_size)
    }
}

pub fn method(sampler: Sampler) -> Method {
    match sampler {
        Sampler::Auto | Sampler::Chees | Sampler::Hmc => Method::Hmc,
        // Their pilot chains, and SMC's moves.
        Sampler::Grid | Sampler::Importance | Sampler::Rejection | Sampler::Sir | Sampler::Smc => {
            Method::Hmc
        }
        Sampler::Nuts => Method::Nuts,
        Sampler::Mala => Method::Mala,
        Sampler::Ula => Method::Ula,
        Sampler::Underdamped => Method::Underdamped,
        Sampler::Baoab => Method::Baoab,
        Sampler::Rwm | Sampler::Gibbs => Method::RandomWalk,
        Sampler::Mh => Method::Hastings,
    }
}

/// `worthy` says whether the work would repay a GPU's start-up.
pub fn choose_processor(
    settings: &Settings,
    worthy: bool,
    notes: &mut Vec<String>,
) -> Result<Processor> {
    let cpu =
        if settings.precision == Precision::F64 { Processor::CpuF64 } else { Processor::CpuF32 };
    match settings.backend {
        Backend::Cpu => return Ok(cpu),
        Backend::Reference => return Ok(Processor::Reference),
        Backend::Auto if settings.precision == Precision::F64 => return Ok(cpu),
        Backend::Auto if settings.device.is_none() => {}
        Backend::Auto | Backend::Gpu => {
            let devices = Devices::open(settings.device.as_deref())?;
            notes.extend(devices.notes());
            return Ok(Processor::Gpu(devices));
        }
    }
    let reason = if !worthy {
        "this run is too small to repay a GPU's start-up".into()
    } else if adapters().iter().all(|adapter| adapter.software) {
        "no GPU was found".into()
    } else {
        match Device::open(None) {
            Ok(device) => return Ok(Processor::Gpu(device.into())),
            Err(error) => error.to_string(),
        }
    };
    notes.push(format!("Running on the CPU: {reason}."));
    Ok(cpu)
}
