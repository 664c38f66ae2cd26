//! Finds adapters, opens one, and turns wgpu's failures into errors.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

use super::meter::Meter;
use crate::error::{Error, Result};

/// In order of preference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AdapterKind {
    Discrete,
    Integrated,
    Virtual,
    Other,
    Software,
}

impl fmt::Display for AdapterKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            AdapterKind::Discrete => "discrete GPU",
            AdapterKind::Integrated => "integrated GPU",
            AdapterKind::Virtual => "virtual GPU",
            AdapterKind::Other => "other",
            AdapterKind::Software => "software",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AdapterSummary {
    pub index: usize,
    pub name: String,
    /// The PCI numbers of the vendor and the device, where the API gives them.
    pub model: [u32; 2],
    /// `Vulkan`, `Metal` or `DX12`.
    pub api: &'static str,
    pub driver: String,
    pub kind: AdapterKind,
    /// Whether the shaders would run on the CPU.
    pub software: bool,
    /// The most that one storage binding holds.
    pub binding_bytes: u64,
    pub buffer_bytes: u64,
    pub workgroup_invocations: u32,
}

impl AdapterSummary {
    fn of(index: usize, adapter: &wgpu::Adapter) -> Self {
        let (info, limits) = (adapter.get_info(), adapter.limits());
        let kind = match info.device_type {
            wgpu::DeviceType::DiscreteGpu => AdapterKind::Discrete,
            wgpu::DeviceType::IntegratedGpu => AdapterKind::Integrated,
            wgpu::DeviceType::VirtualGpu => AdapterKind::Virtual,
            wgpu::DeviceType::Other => AdapterKind::Other,
            wgpu::DeviceType::Cpu => AdapterKind::Software,
        };
        let api = match info.backend {
            wgpu::Backend::Vulkan => "Vulkan",
            wgpu::Backend::Metal => "Metal",
            wgpu::Backend::Dx12 => "DX12",
            other => other.to_str(),
        };
        Self {
            index,
            name: info.name,
            model: [info.vendor, info.device],
            api,
            driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
            kind,
            software: kind == AdapterKind::Software,
            binding_bytes: limits.max_storage_buffer_binding_size,
            buffer_bytes: limits.max_buffer_size,
            workgroup_invocations: limits.max_compute_invocations_per_workgroup,
        }
    }
}

/// Every adapter that Vulkan, Metal and DX12 offer, or those that `WGPU_BACKEND` names.
pub fn adapters() -> Vec<AdapterSummary> {
    enumerate().into_iter().map(|(summary, _)| summary).collect()
}

fn enumerate() -> Vec<(AdapterSummary, wgpu::Adapter)> {
    if wgpu::Instance::enabled_backend_features().is_empty() {
        return Vec::new();
    }
    silence_driver();
    let descriptor = wgpu::InstanceDescriptor {
        // The same shaders in every build: a debug build would add validation layers.
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    }
    .with_env();
    let backends = descriptor.backends;
    let found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    let summarise = |(index, adapter)| (AdapterSummary::of(index, &adapter), adapter);
    found.into_iter().enumerate().map(summarise).collect()
}

/// Without `XDG_RUNTIME_DIR`, Mesa's device-selection layer looks for a display and complains on
/// standard error. This switches the layer off, unless it has been asked to select. It changes the
/// environment, so it does nothing once the process has a second thread: call it first in `main`.
pub fn silence_driver() {
    let relevant = ["XDG_RUNTIME_DIR", "NODEVICE_SELECT", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"];
    if cfg!(target_os = "linux")
        && relevant.iter().all(|name| std::env::var_os(name).is_none())
        && std::fs::read_dir("/proc/self/task").is_ok_and(|threads| threads.count() == 1)
    {
        // SAFETY: this is the only thread, so nothing else reads the environment meanwhile.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}

/// An open adapter. Clones share it.
#[derive(Clone, Debug)]
pub struct Device {
    summary: Arc<AdapterSummary>,
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pub meter: Meter,
    /// Why the device can no longer be trusted.
    failure: Arc<OnceLock<String>>,
}

impl Device {
    /// Opens the adapter with this index or with this in its name, or else the best one.
    pub fn open(choice: Option<&str>) -> Result<Self> {
        let mut found = enumerate();
        let summaries: Vec<_> = found.iter().map(|(summary, _)| summary.clone()).collect();
        let (summary, adapter) = found.swap_remove(choose(&summaries, choice)?);
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("manychain"),
            required_limits: adapter.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&descriptor)).map_err(|cause| {
                Error::runtime(format!("cannot open the adapter {}: {cause}", summary.name))
            })?;
        let failure = Arc::new(OnceLock::new());
        let (lost, uncaptured) = (failure.clone(), failure.clone());
        device.set_device_lost_callback(move |reason, message| {
            lost.get_or_init(|| format!("the device was lost ({reason:?}). {message}"));
        });
        device.on_uncaptured_error(Arc::new(move |error| {
            uncaptured.get_or_init(|| error.to_string());
        }));
        Ok(Self { summary: Arc::new(summary), device, queue, meter: Meter::default(), failure })
    }

    /// Loses the device, as a driver's reset does.
    #[cfg(test)]
    pub fn lose(&self) {
        self.device.destroy();
    }

    pub fn summary(&self) -> &AdapterSummary {
        &self.summary
    }

    pub(super) fn failed(&self, cause: impl fmt::Display) -> Error {
        let (name, cause) = (&self.summary.name, cause.to_string());
        let cause = cause.trim_end().trim_end_matches('.');
        Error::runtime(format!("{name} failed: {cause}. `--backend cpu` needs no GPU"))
    }

    fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |cause| Err(self.failed(cause)))
    }

    /// Runs calls into wgpu, and returns what goes wrong in them as an error.
    pub(super) fn guard<T>(&self, calls: impl FnOnce() -> T) -> Result<T> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        self.check()?;
        let scopes = [Validation, Internal, OutOfMemory].map(|f| self.device.push_error_scope(f));
        // wgpu has no other way to report a device that is lost during a wait than to panic.
        let result = catch_unwind(AssertUnwindSafe(calls));
        let errors: Vec<_> =
            scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        self.check()?;
        match errors.first() {
            Some(wgpu::Error::OutOfMemory { .. }) => Err(Error::input(format!(
                "{} is out of memory: use fewer chains, or `--backend cpu`",
                self.summary.name
            ))),
            Some(error) => Err(self.failed(error)),
            None => result.map_err(|_| self.failed("the driver stopped answering")),
        }
    }

    pub(super) fn wait_for(&self, submission: &wgpu::SubmissionIndex) -> Result<()> {
        let wait =
            wgpu::PollType::Wait { submission_index: Some(submission.clone()), timeout: None };
        self.guard(|| self.device.poll(wait))?.map(drop).map_err(|cause| self.failed(cause))
    }

    /// A buffer of zeros.
    pub(super) fn buffer(&self, bytes: usize, usage: wgpu::BufferUsages) -> Result<wgpu::Buffer> {
        let descriptor = wgpu::BufferDescriptor {
            label: None,
            size: bytes.next_multiple_of(16).max(16) as u64,
            usage: usage | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        };
        self.guard(|| self.device.create_buffer(&descriptor))
    }

    /// Replaces `buffer` by one of zeros if it is smaller than `bytes`.
    pub(super) fn grow(&self, buffer: &mut wgpu::Buffer, bytes: usize) -> Result<()> {
        if buffer.size() < bytes as u64 {
            *buffer = self.buffer(bytes, buffer.usage())?;
        }
        Ok(())
    }

    /// Fills the start of `buffer`, before the next submission runs.
    pub(super) fn write<T: bytemuck::Pod>(&self, buffer: &wgpu::Buffer, data: &[T]) -> Result<()> {
        self.guard(|| self.queue.write_buffer(buffer, 0, bytemuck::cast_slice(data)))
    }
}

pub(super) fn choose(adapters: &[AdapterSummary], choice: Option<&str>) -> Result<usize> {
    if adapters.is_empty() {
        return Err(Error::input(
            "no GPU adapter was found. Install a Vulkan, Metal or DX12 driver (on Debian and \
             Ubuntu, `mesa-vulkan-drivers` includes a software one), or use `--backend cpu`",
        ));
    }
    let wanted = choice.unwrap_or("").trim().to_lowercase();
    let by_index = adapters.iter().find(|adapter| wanted.parse() == Ok(adapter.index));
    // A short number is an index; a longer one may be a model's name, as in "4090".
    let may_be_name = wanted.len() > 2 || wanted.parse::<usize>().is_err();
    let by_name = adapters
        .iter()
        .filter(|adapter| may_be_name && adapter.name.to_lowercase().contains(&wanted))
        .min_by_key(|adapter| adapter.kind);
    by_index.or(by_name).map(|adapter| adapter.index).ok_or_else(|| {
        let list: Vec<_> =
            adapters.iter().map(|a| format!("{}: {} ({})", a.index, a.name, a.api)).collect();
        Error::input(format!(
            "no adapter matches `--device {}`. Give an index or part of a name from: {}",
            choice.unwrap_or(""),
            list.join("; ")
        ))
    })
}
