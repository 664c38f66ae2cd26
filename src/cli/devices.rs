//! `manychain devices`

use serde_json::json;

use super::common::{print, print_json};
use crate::backend::gpu::adapters;
use crate::error::Result;

#[derive(clap::Args)]
pub struct Flags {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(flags: Flags) -> Result<()> {
    let adapters = adapters();
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let (architecture, features) = (std::env::consts::ARCH, cpu_features());
    if flags.json {
        let adapters = adapters.iter().map(|adapter| {
            json!({
                "index": adapter.index, "name": adapter.name, "api": adapter.api, "driver": adapter.driver,
                "kind": adapter.kind.to_string(), "software": adapter.software,
            })
        });
        let cpu = json!({ "architecture": architecture, "cores": cores, "features": features });
        return print_json(&json!({ "adapters": adapters.collect::<Vec<_>>(), "cpu": cpu }));
    }
    let mut text = String::from(if adapters.is_empty() {
        "No GPU adapter was found.\n"
    } else {
        "GPU adapters:\n"
    });
    for adapter in &adapters {
        text += &format!(
            "  {}: {} ({}, {}, {})\n",
            adapter.index, adapter.name, adapter.kind, adapter.api, adapter.driver
        );
    }
    if adapters.iter().any(|adapter| adapter.software) {
        text += "A software adapter runs shaders on the CPU. Only --backend gpu or --device picks one.\n";
    }
    print(format_args!("{text}CPU: {architecture}, {cores} cores, {}\n", features.join(" ")))
}

/// The vector instruction sets that the cpu back end can use here.
fn cpu_features() -> Vec<&'static str> {
    #[cfg(target_arch = "x86_64")]
    let features = [
        ("sse2", true),
        ("avx2", is_x86_feature_detected!("avx2")),
        ("fma", is_x86_feature_detected!("fma")),
        ("avx512f", is_x86_feature_detected!("avx512f")),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let features = [("neon", cfg!(target_feature = "neon"))];
    features.into_iter().filter(|feature| feature.1).map(|feature| feature.0).collect()
}
