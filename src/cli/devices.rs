//! `manychain devices`

use serde_json::{Value, json};

use super::common::{print, print_json};
use super::conformance;
use crate::backend::gpu::{AdapterSummary, adapters};
use crate::error::Result;
use crate::run::in_pool;

#[derive(clap::Args)]
pub struct Flags {
    /// Run the conformance suite on a GPU, or only the checks with a NAME in their names
    #[arg(long, value_name = "NAME", num_args = 0..)]
    check: Option<Vec<String>>,
    /// The adapters to check, by index or name, as in 0 or 0,1, or all [default: the best]
    #[arg(long, requires = "check")]
    device: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(flags: Flags) -> Result<u8> {
    match flags.check {
        // The checks compile models and shaders, and Windows gives the main thread a small stack.
        Some(patterns) => {
            in_pool(None, || conformance::run(&patterns, flags.device.as_deref(), flags.json))
        }
        None => list(flags.json).map(|()| 0),
    }
}

fn list(json: bool) -> Result<()> {
    let adapters = adapters();
    if json {
        let adapters: Vec<_> = adapters.iter().map(adapter_json).collect();
        return print_json(&json!({ "adapters": adapters, "cpu": cpu_json() }));
    }
    let mut text = String::from(if adapters.is_empty() {
        "No GPU adapter was found.\n"
    } else {
        "GPU adapters:\n"
    });
    for adapter in &adapters {
        text += &format!("  {}\n", adapter_line(adapter));
    }
    if adapters.iter().any(|adapter| adapter.software) {
        text += "A software adapter runs shaders on the CPU. Only --backend gpu or --device picks one.\n";
    }
    print(text + &cpu_line())
}

pub fn adapter_line(adapter: &AdapterSummary) -> String {
    let AdapterSummary { index, name, kind, api, driver, .. } = adapter;
    // Metal names no driver.
    let comma = if driver.is_empty() { "" } else { ", " };
    format!("{index}: {name} ({kind}, {api}{comma}{driver})")
}

pub fn adapter_json(adapter: &AdapterSummary) -> Value {
    json!({
        "index": adapter.index, "name": adapter.name, "api": adapter.api, "driver": adapter.driver,
        "kind": adapter.kind.to_string(), "software": adapter.software,
        "vendor_id": adapter.model[0], "device_id": adapter.model[1],
        "limits": {
            "binding_bytes": adapter.binding_bytes, "buffer_bytes": adapter.buffer_bytes,
            "workgroup_invocations": adapter.workgroup_invocations,
        },
    })
}

pub fn cpu_line() -> String {
    format!("CPU: {}, {} cores, {}\n", std::env::consts::ARCH, cores(), cpu_features().join(" "))
}

pub fn cpu_json() -> Value {
    json!({ "architecture": std::env::consts::ARCH, "cores": cores(), "features": cpu_features() })
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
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
