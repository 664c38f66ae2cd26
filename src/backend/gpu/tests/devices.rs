use super::*;
use crate::ErrorKind;
use crate::backend::gpu::adapters;
use crate::backend::gpu::device::choose;
use crate::backend::gpu::device::{AdapterKind, AdapterSummary};

fn listed() -> Vec<AdapterSummary> {
    let named = [
        ("llvmpipe", AdapterKind::Software),
        ("Intel UHD 770", AdapterKind::Integrated),
        ("GeForce RTX 4070", AdapterKind::Discrete),
    ];
    let summary = |(index, (name, kind)): (usize, (&str, _))| AdapterSummary {
        index,
        name: name.into(),
        kind,
        ..DEVICE.summary().clone()
    };
    named.into_iter().enumerate().map(summary).collect()
}

#[test]
fn an_adapter_is_chosen_by_index_by_name_or_as_the_best() {
    let choices = [None, Some("0"), Some("intel"), Some("4070")];
    assert_eq!(choices.map(|choice| choose(&listed(), choice).unwrap()), [2, 0, 1, 2]);
    assert!(adapters().contains(DEVICE.summary()));
}

#[test]
fn a_missing_adapter_is_bad_input_with_advice() {
    let unknown = choose(&listed(), Some("7")).unwrap_err();
    assert!(unknown.to_string().contains("1: Intel UHD 770"), "{unknown}");
    let none = choose(&[], None).unwrap_err();
    assert!(none.to_string().contains("--backend cpu"), "{none}");
    assert_eq!([unknown.kind(), none.kind()], [ErrorKind::Input; 2]);
}

#[test]
fn a_model_beyond_the_limits_says_so() {
    let compiled = Compiled::new(&coupled(50), Limits { binding_bytes: 1000, ..usual() });
    let error = Gpu::of_compiled(&DEVICE, compiled, KEY, 1).err().unwrap();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(error.to_string().contains("beyond the limits"), "{error}");
}

#[test]
fn a_lost_device_is_an_error_and_not_a_panic() {
    let device = Device::open(None).unwrap();
    let mut gpu = Gpu::new(&device, &coupled(2), KEY, 1).unwrap();
    device.device.destroy();
    assert_eq!(gpu.load(&starts(1, 2)).unwrap_err().kind(), ErrorKind::Runtime);
}
