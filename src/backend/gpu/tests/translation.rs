use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::*;
use crate::backend::conformance::shaders::{METHODS, metrics};
use crate::backend::conformance::shapes::{DATA, SHAPES};
use crate::backend::gpu::shader_text;

fn assert_translates(text: &str) {
    let module = naga::front::wgsl::parse_str(text)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(text)));
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
        .validate(&module)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(text)));
    let words = spv::write_vec(&module, &info, &Default::default(), None).unwrap();
    let options = msl::Options { lang_version: (2, 1), ..Default::default() };
    let (metal, _) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
    let mut direct = String::new();
    hlsl::Writer::new(&mut direct, &Default::default(), &Default::default())
        .write(&module, &info, None)
        .unwrap();
    assert!(!words.is_empty() && metal.contains("kernel void") && direct.contains("numthreads"));
}

#[test]
fn every_method_and_metric_translates_to_spirv_msl_and_hlsl_in_every_layout() {
    let density = coupled(5);
    let staged = Limits { fused_cost: 0, ..Limits::HARDWARE };
    for limits in [Limits::HARDWARE, staged, Limits { solo_quads: 0, ..staged }] {
        let compiled = Compiled::new(&density, limits);
        for method in METHODS {
            for metric in metrics(5) {
                let variant =
                    compiled.variant(Task::Transition(method), MetricShape::of(&metric), 1);
                assert_translates(&compiled.transition_text(&variant));
            }
        }
    }
}

#[test]
fn every_part_of_a_staged_density_translates() {
    let compiled =
        Compiled::new(&density(&format!("{DATA}{}", SHAPES[2].1)), shaders::staged(usual()));
    let unit = MetricShape::of(&Metric::Unit);
    for task in [Task::Evaluate, Task::Settle(Method::Underdamped)] {
        let modules = compiled.modules(&compiled.variant(task, unit, 1));
        assert!(modules.len() > 3);
        modules.iter().for_each(|module| assert_translates(module));
    }
}

#[test]
fn the_printed_shader_is_valid_and_holds_no_name_from_the_model() {
    let density =
        density("parameters { real let; real my_rate; } model { let ~ cauchy(my_rate, 1); }");
    let text = shader_text(&density, Method::Hmc, &Metric::Unit);
    assert_translates(&text);
    assert!(!text.contains("my_rate"));
}
