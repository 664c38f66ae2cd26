//! `manychain devices --check`: the conformance suite on the user's adapters, as a bug report.

use std::process::Command;

use serde_json::{Value, json};

use super::common::{print, print_json, say};
use super::devices::{adapter_json, adapter_line, cpu_json, cpu_line};
use crate::backend::conformance::{CHECKS, Check, Comparison, Findings, Subject};
use crate::backend::gpu::{AdapterSummary, Device, adapters, select};
use crate::error::{Error, Result};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Runs the checks whose names hold one of the `patterns`, or all, and gives the exit code.
pub fn run(patterns: &[String], device: Option<&str>, json: bool) -> Result<u8> {
    let checks = matching(patterns)?;
    let listed = adapters();
    if listed.is_empty() {
        return Err(Error::input(
            "no GPU adapter was found, so there is nothing to check. Install a Vulkan, Metal or \
             DX12 driver, or unset WGPU_BACKEND if it names an API that this system lacks",
        ));
    }
    let chosen = select(&listed, device)?;
    // Each line is out as soon as it is known, in case a driver takes the process down.
    let show = &mut |text: String| if json { Ok(()) } else { print(text) };
    let system = system();
    show(format!("manychain {VERSION} on {system}\n{}", cpu_line()))?;
    let mut reports = Vec::new();
    for adapter in &chosen {
        let open = || Ok(Subject::gpu(&Device::open(Some(&adapter.index.to_string()))?));
        reports.push(examine(adapter, &open, &checks, show)?);
    }
    let passed = reports.iter().all(|report| report["passed"] == true);
    if json {
        print_json(&json!({
            "version": VERSION, "system": system, "cpu": cpu_json(), "adapters": reports,
            "passed": passed,
        }))?;
    }
    if !passed {
        say(
            "error: a check failed, so runs on that adapter may be wrong. Use `--backend cpu`, and \
             put this output in a bug report",
        );
    }
    Ok(u8::from(!passed))
}

fn matching(patterns: &[String]) -> Result<Vec<&'static Check>> {
    let unknown = |pattern: &&String| CHECKS.iter().all(|check| !check.name.contains(*pattern));
    if let Some(pattern) = patterns.iter().find(unknown) {
        let names: String = CHECKS.iter().map(|check| format!("\n  {}", check.name)).collect();
        return Err(Error::input(format!(
            "no check has `{pattern}` in its name. They are:{names}"
        )));
    }
    let wanted = |check: &&Check| patterns.iter().any(|pattern| check.name.contains(pattern));
    Ok(CHECKS.iter().filter(|check| patterns.is_empty() || wanted(check)).collect())
}

/// Shows the text of one adapter's report as it grows, and returns its JSON.
fn examine(
    adapter: &AdapterSummary,
    open: &dyn Fn() -> Result<Subject>,
    checks: &[&Check],
    show: &mut dyn FnMut(String) -> Result<()>,
) -> Result<Value> {
    let AdapterSummary { model: [vendor, device], .. } = adapter;
    show(format!(
        "Adapter {}\n  vendor {vendor:#06x}, device {device:#06x}; {} MiB a binding, {} MiB a \
         buffer, {} invocations a workgroup\n\n",
        adapter_line(adapter),
        adapter.binding_bytes >> 20,
        adapter.buffer_bytes >> 20,
        adapter.workgroup_invocations,
    ))?;
    let (mut results, mut passes, mut seconds) = (Vec::new(), 0, 0.0);
    let mut subject = open();
    for check in checks {
        let findings = match &subject {
            Ok(subject) => check.run(subject),
            Err(error) => Findings { error: Some(error.to_string()), ..Findings::default() },
        };
        if findings.error.is_some() {
            // A device that has failed once stays so.
            subject = open();
        }
        show(findings_text(check.name, &findings))?;
        passes += usize::from(findings.passed());
        seconds += findings.seconds;
        results.push(findings_json(check.name, &findings));
    }
    show(format!("\n{passes} of {} checks passed in {seconds:.1} s.\n", checks.len()))?;

    let mut report = adapter_json(adapter);
    report["checks"] = results.into();
    report["seconds"] = seconds.into();
    report["passed"] = (passes == checks.len()).into();
    Ok(report)
}

fn findings_text(name: &str, findings: &Findings) -> String {
    let Findings { comparisons, mismatches, seconds, .. } = findings;
    let mut lines: Vec<_> = findings.first_mismatches.iter().map(Comparison::to_string).collect();
    if *mismatches > 0 {
        lines.push(format!("{mismatches} of {comparisons} comparisons failed"));
    }
    lines.extend(findings.error.iter().flat_map(|error| error.lines().map(String::from)));
    if findings.passed() {
        lines.extend(findings.closest.iter().map(|closest| format!("closest: {closest}")));
    }
    let verdict = if findings.passed() { "pass" } else { "FAIL" };
    let details: String = lines.iter().map(|line| format!("{:15}{line}\n", "")).collect();
    format!("{verdict} {seconds:5.1} s {name}\n{details}")
}

fn findings_json(name: &str, findings: &Findings) -> Value {
    // JSON's null would not tell NaN from infinity, which is often the very fault.
    let number = |x: f64| if x.is_finite() { json!(x) } else { json!(x.to_string()) };
    let comparison = |x: &Comparison| {
        json!({
            "what": format!("{}{}", x.what, x.at), "found": number(x.found), "relation": x.relation,
            "expected": number(x.expected), "tolerance": number(x.tolerance),
        })
    };
    json!({
        "name": name, "passed": findings.passed(), "seconds": findings.seconds,
        "comparisons": findings.comparisons, "mismatches": findings.mismatches,
        "first_mismatches": findings.first_mismatches.iter().map(comparison).collect::<Vec<_>>(),
        "closest": findings.closest.as_ref().map(comparison), "error": findings.error,
    })
}

/// The operating system, with its release if it tells. On macOS that is also Metal's version.
fn system() -> String {
    let (program, arguments): (_, &[&str]) = match std::env::consts::OS {
        "macos" => ("sw_vers", &["-productVersion"]),
        "windows" => ("cmd", &["/d", "/c", "ver"]),
        _ => ("uname", &["-r"]),
    };
    let release = Command::new(program).args(arguments).output().map(|output| output.stdout);
    let release = String::from_utf8_lossy(&release.unwrap_or_default()).into_owned();
    format!("{} {}", std::env::consts::OS, release.trim()).trim_end().into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::tests::DEVICE;

    fn report(open: &dyn Fn() -> Result<Subject>, patterns: &[&str]) -> (String, Value) {
        let patterns: Vec<String> = patterns.iter().map(|&pattern| pattern.into()).collect();
        let mut text = String::new();
        let show = &mut |more: String| {
            text += &more;
            Ok(())
        };
        let json = examine(DEVICE.summary(), open, &matching(&patterns).unwrap(), show).unwrap();
        (text, json)
    }

    #[test]
    fn a_broken_back_end_is_reported_with_what_was_found_and_expected() {
        let (text, json) = report(&|| Ok(Subject::tempered(1.01)), &["published", "reversible"]);
        assert!(text.contains("FAIL") && text.contains("expected 0.60913276 ± 1.0e-7"), "{text}");
        assert!(text.contains("1 of 2 checks passed"), "{text}");
        let [wrong, right] = [0, 1].map(|check| &json["checks"][check]);
        assert_eq!([&json["passed"], &wrong["passed"], &right["passed"]], [false, false, true]);
        let found = wrong["first_mismatches"][0]["found"].as_f64().unwrap();
        assert!((found - 0.609).abs() > 0.01 && text.contains(&format!("found {found}")), "{text}");
    }

    #[test]
    fn a_lost_device_fails_one_check_and_is_opened_again_for_the_next() {
        let is_first = std::cell::Cell::new(true);
        let open = || {
            let device = Device::open(None)?;
            if is_first.replace(false) {
                device.lose();
            }
            Ok(Subject::gpu(&device))
        };
        let (text, json) = report(&open, &["published", "constants_beyond"]);
        assert!(json["checks"][0]["error"].is_string(), "{text}");
        assert_eq!([&json["passed"], &json["checks"][1]["passed"]], [false, true]);
    }
}
