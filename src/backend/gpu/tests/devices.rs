use super::*;
use crate::ErrorKind;
use crate::backend::gpu::adapters;
use crate::backend::gpu::device::choose;
use crate::backend::gpu::device::{AdapterKind, AdapterSummary};
use crate::backend::gpu::devices::{select, select_again};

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

/// Two cards of one model and an integrated GPU, under two APIs; a second driver for one of those
/// cards; and a software adapter.
fn workstation() -> Vec<AdapterSummary> {
    let adapters = [
        ("Radeon 7900", AdapterKind::Discrete, "Vulkan", "vendor's", 1),
        ("Radeon 7900 (RADV, LLVM)", AdapterKind::Discrete, "Vulkan", "Mesa", 1),
        ("Radeon 7900 (RADV, LLVM)", AdapterKind::Discrete, "Vulkan", "Mesa", 1),
        ("Intel UHD 770", AdapterKind::Integrated, "Vulkan", "Intel", 2),
        ("Radeon 7900", AdapterKind::Discrete, "DX12", "32.0", 1),
        ("Radeon 7900", AdapterKind::Discrete, "DX12", "32.0", 1),
        ("Intel(R) UHD 770", AdapterKind::Integrated, "DX12", "31.0", 2),
        ("Basic Render Driver", AdapterKind::Software, "DX12", "", 3),
    ];
    let summary = |(index, (name, kind, api, driver, model)): (usize, (&str, _, _, &str, _))| {
        AdapterSummary {
            index,
            name: name.into(),
            model: [model; 2],
            api,
            driver: driver.into(),
            kind,
            software: kind == AdapterKind::Software,
            ..DEVICE.summary().clone()
        }
    };
    adapters.into_iter().enumerate().map(summary).collect()
}

fn indices(chosen: crate::Result<Vec<AdapterSummary>>) -> Vec<usize> {
    chosen.unwrap().iter().map(|adapter| adapter.index).collect()
}

#[test]
fn all_is_every_real_gpu_once_and_software_only_if_there_is_none() {
    assert_eq!(indices(select(&workstation(), Some("all"))), [1, 2, 3]);
    let software = AdapterSummary { index: 0, ..workstation()[7].clone() };
    let two = [software.clone(), AdapterSummary { index: 1, ..software }];
    assert_eq!(indices(select(&two, Some("all"))), [0]);
}

#[test]
fn a_list_takes_indices_and_names_and_a_name_may_hold_a_comma() {
    assert_eq!(indices(select(&workstation(), Some("5, intel,5"))), [5, 3, 5]);
    assert_eq!(indices(select(&workstation(), Some("RADV, LLVM"))), [1]);
}

#[test]
fn a_resumed_run_returns_to_its_own_cards_or_else_to_others_of_their_name() {
    let card = "Radeon 7900 (RADV, LLVM)";
    assert_eq!(indices(select_again(&workstation(), card, Some("2"))), [2]);
    let both = format!("{card} + {card}");
    assert_eq!(indices(select_again(&workstation(), &both, Some("2,2"))), [2, 2]);
    assert_eq!(indices(select_again(&workstation(), &both, Some("0,1"))), [1, 2]);
    assert!(select_again(&listed(), &both, Some("0,1")).is_err());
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
