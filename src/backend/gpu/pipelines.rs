//! Compiles shaders when they are first needed, and keeps them.

use std::time::Instant;

use rustc_hash::FxHashMap;

use super::Device;
use super::compiled::Compiled;
use super::records::Settings;
use super::stages::Source;
use super::variant::Variant;
use crate::error::Result;

/// The buffers, by their `@binding` numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Settings,
    Records,
    Vectors,
    Orders,
    Draws,
    Tree,
    Metric,
    Tables,
    Work,
    Plan,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shader {
    Transition(Variant),
    Part(Source),
}

#[derive(Clone)]
pub struct Pipeline {
    pub pipeline: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    /// With the bytes that are bound, where that is not the whole buffer.
    bindings: Vec<(Binding, Option<wgpu::BufferSize>)>,
}

#[derive(Default)]
pub struct Pipelines(FxHashMap<Shader, Pipeline>);

impl Pipelines {
    pub fn get(
        &mut self,
        device: &Device,
        compiled: &Compiled,
        shader: Shader,
    ) -> Result<Pipeline> {
        if let Some(pipeline) = self.0.get(&shader) {
            return Ok(pipeline.clone());
        }
        let began = Instant::now();
        let pipeline = Pipeline::new(device, compiled, &shader)?;
        device.meter.count(|counters| {
            counters.pipelines += 1;
            counters.compile_seconds += began.elapsed().as_secs_f64();
        });
        self.0.insert(shader, pipeline.clone());
        Ok(pipeline)
    }
}

impl Pipeline {
    fn new(device: &Device, compiled: &Compiled, shader: &Shader) -> Result<Self> {
        use Binding::*;
        let (text, used, uniform_metric) = match shader {
            Shader::Transition(variant) => {
                let used =
                    vec![Settings, Records, Vectors, Orders, Draws, Tree, Metric, Tables, Work];
                (compiled.transition_text(variant), used, variant.uniform_metric)
            }
            Shader::Part(source) => (
                compiled.part_text(source),
                vec![Settings, Records, Vectors, Tables, Work, Plan],
                None,
            ),
        };
        let uniform_bytes = |binding| {
            let quads = match binding {
                Settings => Some(size_of::<self::Settings>() / 16),
                Metric => uniform_metric,
                Tables => compiled.tables.uniform_quads,
                _ => None,
            };
            wgpu::BufferSize::new(16 * quads? as u64)
        };
        let bindings: Vec<_> = used.into_iter().map(|used| (used, uniform_bytes(used))).collect();
        let entries: Vec<_> = bindings.iter().map(layout_entry).collect();
        device.guard(|| {
            let device = &device.device;
            let source = wgpu::ShaderSource::Wgsl(text.into());
            // SAFETY: every loop ends. A kernel's indices were proved in range when the program was
            // built, and the others come from sizes by which the host also allocates the buffers.
            let module = unsafe {
                device.create_shader_module_trusted(
                    wgpu::ShaderModuleDescriptor { label: None, source },
                    wgpu::ShaderRuntimeChecks::unchecked(),
                )
            };
            let layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label: None,
                entries: &entries,
            });
            let whole_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                label: None,
                bind_group_layouts: &[Some(&layout)],
                immediate_size: 0,
            });
            let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: None,
                layout: Some(&whole_layout),
                module: &module,
                entry_point: Some("main"),
                compilation_options: Default::default(),
                cache: None,
            });
            Self { pipeline, layout, bindings }
        })
    }

    pub fn bind<'a>(
        &self,
        device: &Device,
        buffer: impl Fn(Binding) -> &'a wgpu::Buffer,
    ) -> Result<wgpu::BindGroup> {
        let entry = |&(binding, size): &(Binding, _)| wgpu::BindGroupEntry {
            binding: binding as u32,
            resource: wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer: buffer(binding),
                offset: 0,
                size,
            }),
        };
        let entries: Vec<_> = self.bindings.iter().map(entry).collect();
        let descriptor =
            wgpu::BindGroupDescriptor { label: None, layout: &self.layout, entries: &entries };
        device.guard(|| device.device.create_bind_group(&descriptor))
    }
}

fn layout_entry(
    &(binding, uniform_bytes): &(Binding, Option<wgpu::BufferSize>),
) -> wgpu::BindGroupLayoutEntry {
    use Binding::{Metric, Orders, Plan, Tables};
    let read_only = matches!(binding, Orders | Metric | Tables | Plan);
    let ty = match uniform_bytes {
        Some(_) => wgpu::BufferBindingType::Uniform,
        None => wgpu::BufferBindingType::Storage { read_only },
    };
    let has_dynamic_offset = binding == Binding::Settings;
    wgpu::BindGroupLayoutEntry {
        binding: binding as u32,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None },
        count: None,
    }
}
