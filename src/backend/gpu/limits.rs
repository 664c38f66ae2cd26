//! The sizes that decide a model's layout and how its work is cut up.

use super::Device;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The most in one storage buffer.
    pub binding_bytes: usize,
    /// The most data in one buffer.
    pub page_bytes: usize,
    /// Data and metrics up to this size are bound as uniforms, which are faster to read.
    pub uniform_bytes: usize,
    /// Data of up to this many uniforms is paged into them, at the price of a dispatch a page.
    pub uniform_pages: usize,
    /// The draws that one read-back holds, unless a single draw is more.
    pub draw_bytes: usize,
    /// The most chains in a dispatch.
    pub chains: usize,
    pub workgroup: u32,
    /// The loop iterations that an invocation may make.
    pub loops: usize,

    /// A graph of up to this many operations is compiled without loops.
    pub unroll_budget: usize,
    /// Vectors of up to this many quads are kept in registers, if no loop indexes them.
    pub register_quads: usize,
    /// The most instructions a gradient in a fused shader.
    pub fused_cost: usize,
    /// The most storage accesses written in one shader, where the kernels allow a cut. Compile time
    /// grows faster than their number.
    pub accesses: usize,
    /// The most instructions an iteration in a fused shader that cannot resume.
    pub iteration_cost: usize,
    /// Whether a branch that no invocation takes is skipped. lavapipe runs it, masked.
    pub skips_branches: bool,
    /// A chain with longer vectors gets a team of invocations.
    pub solo_quads: usize,

    /// The most instructions that a chain runs in one dispatch of a staged density.
    pub part_cost: usize,
    /// A loop of at least this many rows is spread over invocations, each with a slice of rows.
    pub spread_rows: usize,
    pub shortest_slice: usize,
    /// The most work slots that hold the slices' shares of sums.
    pub shares: usize,

    /// How long a submission should take.
    pub submission_seconds: f64,
    /// A cautious guess at the instructions a second, until they have been measured.
    pub first_rate: f64,
    /// Fewer chains than this take as long as this many.
    pub saturating_chains: usize,
}

impl Limits {
    /// For a real GPU with WebGPU's guaranteed limits.
    pub const HARDWARE: Self = Self {
        binding_bytes: 128 << 20,
        page_bytes: 128 << 20,
        uniform_bytes: 64 << 10,
        uniform_pages: 1,
        draw_bytes: 16 << 20,
        chains: 1 << 15,
        workgroup: 64,
        // lavapipe before Mesa 25 stops at 65,535, without a word.
        loops: 60_000,
        unroll_budget: 1500,
        register_quads: 40,
        fused_cost: 30_000,
        accesses: 250,
        iteration_cost: 1 << 20,
        skips_branches: true,
        solo_quads: 512,
        part_cost: 1 << 19,
        spread_rows: 128,
        shortest_slice: 16,
        shares: 4096,
        // Windows resets a GPU after two seconds, and a desktop stutters long before.
        submission_seconds: 0.03,
        first_rate: 3e10,
        saturating_chains: 4096,
    };

    /// A software adapter has few lanes to fill and no watchdog, and is slow to reach storage.
    pub const SOFTWARE: Self = Self {
        uniform_pages: 1024,
        workgroup: 16,
        fused_cost: 1 << 22,
        iteration_cost: 1 << 26,
        skips_branches: false,
        solo_quads: usize::MAX,
        part_cost: 1 << 21,
        spread_rows: 1 << 15,
        shortest_slice: 256,
        submission_seconds: 1.0,
        first_rate: 1e10,
        saturating_chains: 32,
        ..Self::HARDWARE
    };

    pub fn of(device: &Device) -> Self {
        let offered = device.device.limits();
        let binding = offered.max_storage_buffer_binding_size.min(offered.max_buffer_size / 2);
        let usual = if device.summary().software { Self::SOFTWARE } else { Self::HARDWARE };
        Self {
            binding_bytes: binding.min(1 << 29) as usize,
            uniform_bytes: offered.max_uniform_buffer_binding_size.min(64 << 10) as usize,
            ..usual
        }
    }
}
