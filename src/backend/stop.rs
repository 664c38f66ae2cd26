//! A request to stop, which a back end heeds even in the middle of a trajectory.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};
use crate::ir::Interval;
use crate::transition::{Lanes, Real, Target};

/// The most leapfrog steps between two looks at the request.
const LONGEST_LEAP: u32 = 256;

/// Clones share the request. Iterations that it cuts short fail, and leave the chains undefined.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub fn check(&self) -> Result<()> {
        if self.is_requested() {
            Err(Error::interrupted("the run was interrupted"))
        } else {
            Ok(())
        }
    }
}

/// A target that does no work once a stop is requested, so that any trajectory ends soon.
pub(super) struct Stoppable<'a, T, const W: usize> {
    pub target: &'a mut dyn Target<T, W>,
    pub stop: &'a Stop,
}

impl<T: Real, const W: usize> Target<T, W> for Stoppable<'_, T, W> {
    fn log_density(&mut self, position: &[Lanes<T, W>]) -> Lanes<T, W> {
        if self.stop.is_requested() {
            return Lanes::of(f64::NEG_INFINITY);
        }
        self.target.log_density(position)
    }

    fn gradient(&mut self, position: &[Lanes<T, W>], gradient: &mut [Lanes<T, W>]) {
        if !self.stop.is_requested() {
            self.target.gradient(position, gradient);
        }
    }

    fn ranges(&self) -> &[Interval] {
        self.target.ranges()
    }

    fn leap(
        &mut self,
        position: &mut [Lanes<T, W>],
        momentum: &mut [Lanes<T, W>],
        times: &[Lanes<T, W>],
        mut steps: u32,
    ) -> bool {
        while steps > 0 && !self.stop.is_requested() {
            let some = steps.min(LONGEST_LEAP);
            if !self.target.leap(position, momentum, times, some) {
                return false;
            }
            steps -= some;
        }
        true
    }

    fn log_density_and_gradient(
        &mut self,
        position: &[Lanes<T, W>],
        gradient: &mut [Lanes<T, W>],
    ) -> Lanes<T, W> {
        if self.stop.is_requested() {
            return Lanes::of(f64::NEG_INFINITY);
        }
        self.target.log_density_and_gradient(position, gradient)
    }
}
