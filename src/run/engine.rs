//! A back end in the place, the precision and the coordinates that the run has chosen.

use std::ops::Range;
use std::sync::Arc;

use super::checkpoint::Seat;
use super::cluster::{Crew, Remote};
use super::compiled::Compiled;
use super::host_accept::HostAccept;
use crate::backend::cpu::{Executable, cpu};
use crate::backend::gibbs::Gibbs;
use crate::backend::gpu::Devices;
use crate::backend::{Backend, Batch, Chains, Proposals, Span, State, reference};
use crate::error::Result;
use crate::ir::Density;
use crate::transition::Tuning;

#[derive(Clone, Debug)]
pub enum Processor {
    Gpu(Devices),
    CpuF32,
    CpuF64,
    Reference,
    /// Other processes, each with a processor of this kind.
    Workers(Arc<Crew>, Seat),
}

impl Processor {
    pub fn is_f32(&self) -> bool {
        matches!(Seat::of(self), Seat::Gpu(_) | Seat::CpuF32)
    }

    pub fn crew(&self) -> Option<&Arc<Crew>> {
        if let Processor::Workers(crew, _) = self { Some(crew) } else { None }
    }

    /// The CPUs of the same processes, in f64.
    pub fn in_f64(&self) -> Self {
        self.crew().map_or(Processor::CpuF64, |crew| Processor::Workers(crew.clone(), Seat::CpuF64))
    }

    /// A back end for any density, with the model's random stream.
    pub fn open(
        &self,
        compiled: &Compiled,
        density: &Density,
        chains: usize,
    ) -> Result<Box<dyn Backend>> {
        Placement::plain(self.clone()).bare(compiled, Some(density), 0..chains)
    }
}

#[derive(Clone, Debug)]
pub struct Placement {
    pub processor: Processor,
    /// The back end holds distances from this point.
    pub centre: Option<Vec<f64>>,
    pub host_accept: bool,
}

impl Placement {
    pub fn plain(processor: Processor) -> Self {
        Self { processor, centre: None, host_accept: false }
    }

    /// A back end that takes and gives the model's own coordinates and log densities.
    pub fn build(&self, compiled: &Compiled, chains: usize) -> Result<Box<dyn Backend>> {
        self.build_range(compiled, 0..chains)
    }

    /// As [`Placement::build`], for these of a run's chains. They move as they would among the rest.
    pub fn build_range(
        &self,
        compiled: &Compiled,
        chains: Range<usize>,
    ) -> Result<Box<dyn Backend>> {
        if let Some(crew) = self.processor.crew() {
            return Ok(Box::new(Remote::new(crew, self)));
        }
        if let Some(sweep) = &compiled.sweep {
            let Compiled { exact, key, stop, .. } = compiled;
            return Ok(Box::new(Gibbs::new(sweep, exact, *key, chains, stop)));
        }
        let first = chains.start;
        let mut backend = match &self.centre {
            None => self.bare(compiled, None, chains)?,
            Some(centre) => {
                let density = compiled.density.centred(centre);
                let offset = density.constant - compiled.density.constant;
                Box::new(Centred {
                    inner: self.bare(compiled, Some(&density), chains)?,
                    centre: centre.clone(),
                    offset,
                })
            }
        };
        if self.host_accept {
            backend = Box::new(HostAccept::new(backend, compiled, first));
        }
        Ok(backend)
    }

    fn bare(
        &self,
        compiled: &Compiled,
        centred: Option<&Density>,
        chains: Range<usize>,
    ) -> Result<Box<dyn Backend>> {
        let (density, key) = (centred.unwrap_or(&compiled.density), compiled.key);
        let (stop, first, count) = (&compiled.stop, chains.start, chains.len());
        Ok(match (&self.processor, centred) {
            (Processor::Gpu(devices), _) => devices.backend(density, key, chains, stop)?,
            (Processor::CpuF32, _) => Box::new(
                cpu(&Executable::<f32>::of_density(density), key, count)
                    .starting_at(first)
                    .heeding(stop),
            ),
            (Processor::CpuF64, None) => {
                Box::new(cpu(&compiled.exact, key, count).starting_at(first).heeding(stop))
            }
            (Processor::CpuF64, Some(_)) => Box::new(
                cpu(&Executable::<f64>::of_density(density), key, count)
                    .starting_at(first)
                    .heeding(stop),
            ),
            (Processor::Workers(..), _) => unreachable!("workers build their own back ends"),
            (Processor::Reference, _) => {
                Box::new(reference(density, key, count).starting_at(first).heeding(stop))
            }
        })
    }
}

struct Centred {
    inner: Box<dyn Backend>,
    centre: Vec<f64>,
    /// What centring moved from the log density to its constant.
    offset: f64,
}

impl Centred {
    fn shift(&self, positions: &mut [f64], sign: f64) {
        for position in positions.chunks_mut(self.centre.len()) {
            position.iter_mut().zip(&self.centre).for_each(|(x, centre)| *x += sign * centre);
        }
    }
}

impl Backend for Centred {
    fn load(&mut self, chains: &Chains) -> Result<()> {
        let mut chains = chains.clone();
        self.shift(&mut chains.position, -1.0);
        self.inner.load(&chains)
    }

    fn scale_steps(&mut self, step_scale: &[f64]) -> Result<()> {
        self.inner.scale_steps(step_scale)
    }

    fn state(&mut self) -> Result<State> {
        let mut state = self.inner.state()?;
        self.shift(&mut state.chains.position, 1.0);
        state.log_density.iter_mut().for_each(|density| *density += self.offset);
        Ok(state)
    }

    // Adding the centre and taking it off again would round.
    fn save(&mut self) -> Result<State> {
        self.inner.save()
    }

    fn restore(&mut self, saved: &State) -> Result<()> {
        self.inner.restore(saved)
    }

    fn advance(&mut self, tuning: &Tuning, span: &Span) -> Result<Batch> {
        let mut batch = self.inner.advance(tuning, span)?;
        self.shift(&mut batch.positions, 1.0);
        batch.energies.iter_mut().for_each(|energy| *energy -= self.offset);
        batch.details.iter_mut().for_each(|detail| detail.log_density += self.offset);
        Ok(batch)
    }

    fn propose(&mut self, tuning: &Tuning, iteration: u32) -> Result<Proposals> {
        let mut proposals = self.inner.propose(tuning, iteration)?;
        self.shift(&mut proposals.position, 1.0);
        Ok(proposals)
    }

    fn settle(&mut self, tuning: &Tuning, accepted: &[bool]) -> Result<()> {
        self.inner.settle(tuning, accepted)
    }
}
