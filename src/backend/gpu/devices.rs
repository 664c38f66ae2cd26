//! The adapters that `--device` names: one, a list, or all.

use std::ops::Range;
use std::sync::Arc;

use super::balance::Balanced;
use super::device::{AdapterSummary, choose};
use super::{Counters, Device, Gpu, adapters};
use crate::backend::{Backend, Stop};
use crate::error::{Error, Result};
use crate::ir::Density;
use crate::random::Key;

/// Between the names of several adapters.
const AND: &str = " + ";
const MOST_DEVICES: usize = 64;

/// At least one open device. An adapter that is named twice is opened twice.
#[derive(Clone, Debug)]
pub struct Devices(Vec<Device>);

impl Devices {
    pub fn open(choice: Option<&str>) -> Result<Self> {
        Self::of(&select(&adapters(), choice)?)
    }

    /// Opens the adapters that had this [`Devices::name`]. Adapters can share a name, and their
    /// indices can change, so the run's own `choice` holds for as long as it fits the name.
    pub fn reopen(name: &str, choice: Option<&str>) -> Result<Self> {
        Self::of(&select_again(&adapters(), name, choice)?)
    }

    fn of(chosen: &[AdapterSummary]) -> Result<Self> {
        let open = |adapter: &AdapterSummary| Device::open(Some(&adapter.index.to_string()));
        chosen.iter().map(open).collect::<Result<_>>().map(Self)
    }

    #[cfg(test)]
    pub fn each(&self) -> &[Device] {
        &self.0
    }

    /// The first adapter.
    pub fn summary(&self) -> &AdapterSummary {
        self.0[0].summary()
    }

    pub fn name(&self) -> String {
        joined_names(self.0.iter().map(Device::summary))
    }

    /// What the user should know of this choice.
    pub fn notes(&self) -> Vec<String> {
        let adapters = || self.0.iter().map(Device::summary);
        let software = adapters().find(|adapter| adapter.software).map(|adapter| {
            format!(
                "{} is a software adapter: the shaders run on the CPU, at a CPU's speed, and those of a large model can take minutes to compile.",
                adapter.name
            )
        });
        let first = self.summary();
        let are_alike = adapters().all(|other| {
            (&other.name, other.api, &other.driver) == (&first.name, first.api, &first.driver)
        });
        let unlike = "The devices may round differently, and their shares follow their speed, so the seed does not repeat this run draw for draw.";
        software.into_iter().chain((!are_alike).then(|| unlike.into())).collect()
    }

    /// The counts of all devices together. They compile at the same time.
    pub fn counters(&self) -> Counters {
        let (mut total, mut compile_seconds) = (Counters::default(), 0.0f64);
        for counters in self.0.iter().map(|device| device.meter.read()) {
            total.add_between(&Counters::default(), &counters);
            compile_seconds = compile_seconds.max(counters.compile_seconds);
        }
        Counters { compile_seconds, ..total }
    }

    /// A back end for these of a run's chains.
    pub fn backend(
        &self,
        density: &Density,
        key: Key,
        chains: Range<usize>,
        stop: &Stop,
    ) -> Result<Box<dyn Backend>> {
        Ok(match &self.0[..] {
            [device] => Box::new(Gpu::of_range(device, density, key, chains, stop)?),
            devices => {
                Box::new(Balanced::new(devices, Arc::new(density.clone()), key, chains, stop)?)
            }
        })
    }
}

impl From<Device> for Devices {
    fn from(device: Device) -> Self {
        Self(vec![device])
    }
}

fn joined_names<'a>(adapters: impl IntoIterator<Item = &'a AdapterSummary>) -> String {
    adapters.into_iter().map(|adapter| &*adapter.name).collect::<Vec<_>>().join(AND)
}

/// The adapters that `choice` names, or else the best one.
pub fn select(adapters: &[AdapterSummary], choice: Option<&str>) -> Result<Vec<AdapterSummary>> {
    let one = |choice| choose(adapters, choice).map(|index| adapters[index].clone());
    let Some(list) = choice else { return Ok(vec![one(None)?]) };
    if list.trim().eq_ignore_ascii_case("all") {
        let real = distinct_hardware(adapters);
        return if real.is_empty() { Ok(vec![one(None)?]) } else { Ok(real) };
    }
    let items: Vec<&str> = list.split(',').collect();
    let has_gap = items.iter().any(|item| item.trim().is_empty());
    match one(choice) {
        // A name can hold a comma.
        Ok(adapter) => Ok(vec![adapter]),
        Err(_) if !has_gap && items.len() <= MOST_DEVICES => {
            items.into_iter().map(|item| one(Some(item))).collect()
        }
        Err(error) if adapters.is_empty() => Err(error),
        Err(_) => Err(Error::input(format!(
            "`--device {list}` must be `all`, or up to {MOST_DEVICES} adapters with commas between, as in 0,1"
        ))),
    }
}

/// Every real GPU once. A GPU is listed for each API and driver that reaches it, and nothing tells
/// reliably which entries are the same card. So all cards of one model are taken through one driver:
/// the first of those that reach the most.
fn distinct_hardware(adapters: &[AdapterSummary]) -> Vec<AdapterSummary> {
    fn route(adapter: &AdapterSummary) -> (&str, &str) {
        (adapter.api, &adapter.driver)
    }
    let real = || adapters.iter().filter(|adapter| !adapter.software);
    let is_taken = |adapter: &&AdapterSummary| {
        let alike = || real().filter(|other| other.model == adapter.model);
        let reach = |by: &&AdapterSummary| alike().filter(|x| route(x) == route(by)).count();
        alike().rev().max_by_key(reach).map(route) == Some(route(adapter))
    };
    real().filter(is_taken).cloned().collect()
}

pub(super) fn select_again(
    adapters: &[AdapterSummary],
    name: &str,
    choice: Option<&str>,
) -> Result<Vec<AdapterSummary>> {
    if let Ok(chosen) = select(adapters, choice)
        && joined_names(&chosen) == name
    {
        return Ok(chosen);
    }
    let hardware = distinct_hardware(adapters);
    let mut chosen: Vec<AdapterSummary> = Vec::new();
    for name in name.split(AND) {
        let spare = hardware.iter().find(|x| x.name == name && !chosen.contains(x));
        let any = || choose(adapters, Some(name)).map(|index| &adapters[index]);
        chosen.push(spare.map_or_else(any, Ok)?.clone());
    }
    Ok(chosen)
}
