//! Runs one special function's WGSL on a list of points.

use wgpu::util::DeviceExt;

use crate::ir::special::Definition;

pub struct Device(wgpu::Device, wgpu::Queue);

/// A shader that replaces the first of each four numbers by the function of them.
pub fn shader(definition: &Definition) -> String {
    let operands = ["at.x", "at.y", "at.z"][..definition.arity].join(", ");
    format!(
        "{}\n{}
        @group(0) @binding(0) var<storage, read_write> points: array<vec4f>;
        @compute @workgroup_size(8)
        fn main(@builtin(global_invocation_id) id: vec3u) {{
            if id.x >= arrayLength(&points) {{ return; }}
            let at = points[id.x];
            points[id.x].x = special_{}({operands});
        }}",
        include_str!("../../../../shaders/math.wgsl"),
        definition.wgsl.join("\n"),
        definition.name,
    )
}

impl Device {
    pub fn open() -> Self {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
        let adapter = pollster::block_on(instance.request_adapter(&Default::default()))
            .expect("the tests need a GPU or lavapipe");
        let (device, queue) =
            pollster::block_on(adapter.request_device(&Default::default())).unwrap();
        Device(device, queue)
    }

    pub fn evaluate(&self, definition: &Definition, points: &[Vec<f64>]) -> Vec<f32> {
        let Device(device, queue) = self;
        let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: Some(definition.name),
            source: wgpu::ShaderSource::Wgsl(shader(definition).into()),
        });
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module: &module,
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        });
        let padded: Vec<[f32; 4]> = points
            .iter()
            .map(|point| std::array::from_fn(|i| point.get(i).map_or(0.0, |&x| x as f32)))
            .collect();
        let buffer = |usage| {
            let contents = bytemuck::cast_slice(&padded);
            device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
                label: None,
                contents,
                usage,
            })
        };
        let storage = buffer(wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC);
        let readback = buffer(wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: storage.as_entire_binding() }],
        });

        let mut encoder = device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(points.len().div_ceil(8) as u32, 1, 1);
        drop(pass);
        encoder.copy_buffer_to_buffer(&storage, 0, &readback, 0, storage.size());
        queue.submit([encoder.finish()]);

        readback.map_async(wgpu::MapMode::Read, .., Result::unwrap);
        device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        let bytes = readback.get_mapped_range(..).unwrap();
        bytes.chunks_exact(16).map(|point| bytemuck::pod_read_unaligned(&point[..4])).collect()
    }
}
