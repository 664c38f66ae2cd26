//! Gathers dispatches into submissions of a steady length, and reads results back.
//!
//! The host waits for a submission only after it has sent the next, so the device is never idle.

use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::Device;
use super::limits::Limits;
use super::records::Settings;
use crate::backend::Stop;
use crate::error::Result;

/// Each dispatch has its own settings, at an offset that every device accepts.
const SETTINGS_STRIDE: usize = 256;
const MOST_DISPATCHES: usize = 512;

/// A pipeline with its buffers and its grid of workgroups.
#[derive(Clone)]
pub struct Launch {
    pub pipeline: wgpu::ComputePipeline,
    pub buffers: wgpu::BindGroup,
    pub groups: [u32; 2],
}

/// Bytes of a buffer that are to be read back.
pub struct Source<'a> {
    pub buffer: &'a wgpu::Buffer,
    pub start: usize,
    pub bytes: usize,
}

/// A read-back that is under way. At most two may be.
pub struct Ticket {
    submission: Submission,
    staging: wgpu::Buffer,
    bytes: usize,
    mapped: Receiver<std::result::Result<(), wgpu::BufferAsyncError>>,
}

#[derive(Clone)]
struct Submission {
    number: u64,
    index: wgpu::SubmissionIndex,
    sent: Instant,
    cost: f64,
    /// False if chains may have finished early, so that the cost is only an upper bound.
    exact: bool,
}

pub struct Queue {
    device: Device,
    pub settings: wgpu::Buffer,
    submissions: u64,
    pub stop: Stop,
    /// The next submission.
    launches: Vec<Launch>,
    settings_bytes: Vec<u8>,
    cost: f64,
    exact: bool,
    running: Option<Submission>,
    idle_since: Instant,
    /// The instructions that each chain runs in a second.
    rate: f64,
    seconds: f64,
    staging: [wgpu::Buffer; 2],
}

impl Queue {
    pub fn new(device: &Device, limits: &Limits, chains: usize) -> Result<Self> {
        let staging = || device.buffer(0, wgpu::BufferUsages::MAP_READ);
        Ok(Self {
            device: device.clone(),
            settings: device
                .buffer(MOST_DISPATCHES * SETTINGS_STRIDE, wgpu::BufferUsages::UNIFORM)?,
            submissions: 0,
            stop: Stop::default(),
            launches: Vec::new(),
            settings_bytes: Vec::new(),
            cost: 0.0,
            exact: true,
            running: None,
            idle_since: Instant::now(),
            rate: limits.first_rate / chains.max(limits.saturating_chains) as f64,
            seconds: limits.submission_seconds,
            staging: [staging()?, staging()?],
        })
    }

    /// The instructions for each chain that fill a submission.
    pub fn budget(&self) -> usize {
        (self.rate * self.seconds) as usize
    }

    /// Learns the device's speed, slowly enough that a compilation or a pause does little harm.
    pub fn measure(&mut self, cost: f64, elapsed: Duration) {
        // A short submission that ends in time measures mostly its overhead.
        let rate = cost / elapsed.as_secs_f64().max(1e-6);
        if rate > self.rate || elapsed.as_secs_f64() > self.seconds {
            self.rate = rate.clamp(self.rate / 4.0, self.rate * 4.0).max(1.0);
        }
    }

    /// Adds a dispatch that runs `cost` instructions for each chain; if not `exact`, at most that.
    pub fn push(
        &mut self,
        launch: &Launch,
        settings: &Settings,
        cost: usize,
        exact: bool,
    ) -> Result<()> {
        self.stop.check()?;
        let overfull = self.cost + cost as f64 > self.budget() as f64;
        if self.launches.len() == MOST_DISPATCHES || overfull && !self.launches.is_empty() {
            self.submit(|_| {})?;
        }
        self.settings_bytes.resize(self.launches.len() * SETTINGS_STRIDE, 0);
        self.settings_bytes.extend(bytemuck::bytes_of(settings));
        self.launches.push(launch.clone());
        self.cost += cost as f64;
        self.exact &= exact;
        Ok(())
    }

    /// Sends the dispatches so far. Buffers written afterwards do not affect them.
    pub fn flush(&mut self) -> Result<()> {
        self.submit(|_| {}).map(drop)
    }

    fn submit(&mut self, finish: impl FnOnce(&mut wgpu::CommandEncoder)) -> Result<Submission> {
        let launches = std::mem::take(&mut self.launches);
        let cost = std::mem::take(&mut self.cost);
        let exact = std::mem::replace(&mut self.exact, true);
        self.device.write(&self.settings, &std::mem::take(&mut self.settings_bytes))?;
        let sent = Instant::now();
        let index = self.device.guard(|| {
            let mut encoder = self.device.device.create_command_encoder(&Default::default());
            let mut pass = encoder.begin_compute_pass(&Default::default());
            for (number, launch) in launches.iter().enumerate() {
                pass.set_pipeline(&launch.pipeline);
                pass.set_bind_group(0, &launch.buffers, &[(number * SETTINGS_STRIDE) as u32]);
                pass.dispatch_workgroups(launch.groups[0], launch.groups[1], 1);
            }
            drop(pass);
            finish(&mut encoder);
            self.device.queue.submit([encoder.finish()])
        })?;
        let index = index.ok_or_else(|| self.device.failed("a submission was refused"))?;
        self.device.meter.count(|counters| {
            counters.dispatches += launches.len() as u64;
            counters.submissions += 1;
        });
        self.submissions += 1;
        let submission = Submission { number: self.submissions, index, sent, cost, exact };
        if let Some(previous) = self.running.replace(submission.clone()) {
            self.retire(&previous)?;
        }
        Ok(submission)
    }

    fn retire(&mut self, submission: &Submission) -> Result<()> {
        self.device.wait_for(&submission.index)?;
        let elapsed = submission.sent.max(self.idle_since).elapsed();
        self.idle_since = Instant::now();
        if submission.exact || submission.cost < self.rate * elapsed.as_secs_f64() {
            self.measure(submission.cost, elapsed);
        }
        Ok(())
    }

    /// Sends the dispatches so far, and starts to read these sources back, one after another.
    pub fn request(&mut self, sources: &[Source]) -> Result<Ticket> {
        let bytes = sources.iter().map(|source| source.bytes).sum();
        self.staging.swap(0, 1);
        self.device.grow(&mut self.staging[0], bytes)?;
        let staging = self.staging[0].clone();
        let (sender, mapped) = channel();
        let submission = self.submit(|encoder| {
            let mut offset = 0;
            for source in sources.iter().filter(|source| source.bytes > 0) {
                let (start, bytes) = (source.start as u64, source.bytes as u64);
                encoder.copy_buffer_to_buffer(source.buffer, start, &staging, offset, bytes);
                offset += bytes;
            }
            // The receiver is gone only if the run has already failed.
            let report = move |result| sender.send(result).unwrap_or_default();
            encoder.map_buffer_on_submit(&staging, wgpu::MapMode::Read, ..bytes as u64, report);
        })?;
        Ok(Ticket { submission, staging, bytes, mapped })
    }

    /// Waits for a read-back, and lends its bytes to `read`.
    pub fn redeem<T>(&mut self, ticket: Ticket, read: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let number = ticket.submission.number;
        if let Some(last) = self.running.take_if(|running| running.number == number) {
            self.device.meter.count(|counters| counters.blocking_waits += 1);
            self.retire(&last)?;
        }
        // Another thread that waits on the same device may be the one to deliver the message.
        loop {
            self.device.wait_for(&ticket.submission.index)?;
            match ticket.mapped.recv_timeout(Duration::from_millis(1)) {
                Ok(result) => break result.map_err(|cause| self.device.failed(cause))?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(cause) => return Err(self.device.failed(cause)),
            }
        }
        let view = self.device.guard(|| ticket.staging.get_mapped_range(..ticket.bytes as u64))?;
        let result = read(&view.map_err(|cause| self.device.failed(cause))?);
        self.device.guard(|| ticket.staging.unmap())?;
        self.device.meter.count(|counters| counters.bytes_read += ticket.bytes as u64);
        Ok(result)
    }
}
