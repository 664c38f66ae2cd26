//! Several devices as one back end, with the chains shared out by measured speed.
//!
//! The shares start equal. What is timed is the run's own work, since a probe would need shaders of
//! its own and miss what the sampler, the metric and the size of a share do to a device's speed.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use super::{Device, Gpu};
use crate::backend::pool::{Member, Pool, at_once, share};
use crate::backend::{Backend, Batch, Chains, Proposals, Span, State, Stop};
use crate::error::{Error, Result};
use crate::ir::Density;
use crate::random::Key;
use crate::transition::Tuning;

/// Shares are whole workgroups, if the chains allow.
const UNIT: usize = 64;
/// Speeds are judged over at least this many seconds. It doubles with each move of the chains.
const FIRST_PERIOD: f64 = 0.25;
/// New shares compile their shaders again, so the period is also this many times what that took.
const PATIENCE: f64 = 4.0;
/// The chains move only if that promises to cut the time to this share.
const WORTHWHILE: f64 = 0.9;

pub struct Balanced {
    /// One for each member of the pool.
    devices: Vec<Device>,
    /// None only while the chains move, or if that failed.
    pool: Option<Pool>,
    density: Arc<Density>,
    key: Key,
    chains: Range<usize>,
    stop: Stop,
    /// Each member's seconds of work in this period.
    busy: Vec<f64>,
    period: f64,
    /// The seconds that the present pool has taken to build and to compile.
    setup: f64,
}

impl Balanced {
    pub fn new(
        devices: &[Device],
        density: Arc<Density>,
        key: Key,
        chains: Range<usize>,
        stop: &Stop,
    ) -> Result<Self> {
        let mut this = Self {
            devices: devices.to_vec(),
            pool: None,
            density,
            key,
            chains,
            stop: stop.clone(),
            busy: Vec::new(),
            period: FIRST_PERIOD,
            setup: 0.0,
        };
        this.build(&vec![1.0; devices.len()])?;
        Ok(this)
    }

    /// A device that is too slow to earn a chain takes no further part.
    fn build(&mut self, speeds: &[f64]) -> Result<()> {
        let began = Instant::now();
        self.pool = None;
        let shares = self.devices.drain(..).zip(share(self.chains.clone(), speeds, UNIT));
        let shares: Vec<_> = shares.filter(|(_, chains)| !chains.is_empty()).collect();
        let members = at_once(&shares, |(device, chains)| {
            let gpu = Gpu::of_range(device, &self.density, self.key, chains.clone(), &self.stop)?;
            Ok(Member { chains: chains.clone(), backend: Box::new(gpu) })
        })?;
        self.devices = shares.into_iter().map(|share| share.0).collect();
        self.busy = vec![0.0; members.len()];
        (self.pool, self.setup) = (Some(Pool::new(members)), began.elapsed().as_secs_f64());
        Ok(())
    }

    fn pool(&mut self) -> Result<&mut Pool> {
        self.pool.as_mut().ok_or_else(|| Error::runtime("a device failed as the chains moved"))
    }

    /// Moves the chains, bit for bit, if a period has ended and other shares would be faster.
    fn rebalance(&mut self) -> Result<()> {
        let slowest = self.busy.iter().copied().fold(0.0, f64::max);
        if slowest < self.period.max(PATIENCE * self.setup) {
            return Ok(());
        }
        let shares = self.pool()?.shares();
        let speed = |(chains, busy): (usize, &f64)| chains as f64 / busy.max(1e-9);
        let speeds: Vec<f64> = shares.into_iter().zip(&self.busy).map(speed).collect();
        let proposed = share(self.chains.clone(), &speeds, UNIT);
        let times = proposed.iter().zip(&speeds).map(|(chains, speed)| chains.len() as f64 / speed);
        self.busy.fill(0.0);
        if times.fold(0.0, f64::max) > WORTHWHILE * slowest {
            return Ok(());
        }
        let saved = self.pool()?.save()?;
        self.build(&speeds)?;
        self.period *= 2.0;
        self.measured(|pool| pool.restore(&saved))
    }

    /// A call that compiles a shader says nothing of the devices' speeds.
    fn measured<T>(&mut self, work: impl FnOnce(&mut Pool) -> Result<T>) -> Result<T> {
        let pipelines = |devices: &[Device]| -> u64 {
            devices.iter().map(|device| device.meter.read().pipelines).sum()
        };
        let (before, began) = (pipelines(&self.devices), Instant::now());
        let result = work(self.pool()?)?;
        let seconds = self.pool()?.take_seconds();
        if pipelines(&self.devices) == before {
            self.busy.iter_mut().zip(seconds).for_each(|(busy, seconds)| *busy += seconds);
        } else {
            self.setup += began.elapsed().as_secs_f64();
        }
        Ok(result)
    }
}

impl Backend for Balanced {
    fn load(&mut self, chains: &Chains) -> Result<()> {
        self.rebalance()?;
        self.measured(|pool| pool.load(chains))
    }

    fn scale_steps(&mut self, step_scale: &[f64]) -> Result<()> {
        self.pool()?.scale_steps(step_scale)
    }

    fn state(&mut self) -> Result<State> {
        self.pool()?.state()
    }

    fn restore(&mut self, saved: &State) -> Result<()> {
        self.measured(|pool| pool.restore(saved))
    }

    fn advance(&mut self, tuning: &Tuning, span: &Span) -> Result<Batch> {
        self.rebalance()?;
        self.measured(|pool| pool.advance(tuning, span))
    }

    fn propose(&mut self, tuning: &Tuning, iteration: u32) -> Result<Proposals> {
        self.rebalance()?;
        self.measured(|pool| pool.propose(tuning, iteration))
    }

    fn settle(&mut self, tuning: &Tuning, accepted: &[bool]) -> Result<()> {
        self.measured(|pool| pool.settle(tuning, accepted))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::tests::{KEY, evaluate, model, scattered};
    use crate::transition::Method;

    #[test]
    fn chains_move_to_the_faster_device_and_no_draw_changes() {
        let text = "parameters { vector[2] x; } model { x ~ logistic(0.3, 0.7); }";
        let density = Arc::new(Density::new(&model(text, "{}")));
        let (devices, stop) = ([(); 2].map(|()| Device::open(None).unwrap()), Stop::default());
        let mut one = Gpu::of_range(&devices[0], &density, KEY, 7..107, &stop).unwrap();
        let mut two = Balanced::new(&devices, density, KEY, 7..107, &stop).unwrap();
        let starts = scattered(200, 1.0);
        assert_eq!(evaluate(&mut one, &starts, 100), evaluate(&mut two, &starts, 100));

        // Its momentum carries over from one iteration to the next.
        let tuning = Tuning::new(Method::Underdamped, 0.8);
        let periods: [([f64; 2], &[usize]); 5] = [
            ([0.01, 0.1], &[50, 50]),
            ([1e6, 1.1e6], &[50, 50]),
            ([1e6, 4e6], &[80, 20]),
            ([8e6, 1e6], &[33, 67]),
            ([1e9, 1e6], &[100]),
        ];
        for (first, (busy, shares)) in (0..).step_by(3).zip(periods) {
            two.busy = busy.into();
            let span = Span { iterations: first..first + 3, thin: Some(1) };
            assert!(one.advance(&tuning, &span).unwrap() == two.advance(&tuning, &span).unwrap());
            assert_eq!(two.pool().unwrap().shares(), shares);
        }
        assert_eq!(one.state().unwrap(), two.state().unwrap());
    }
}
