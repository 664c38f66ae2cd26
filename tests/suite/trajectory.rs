//! `manychain trajectory`

use crate::command::{Folder, SIMPLE, assert_near};

const CORRELATED: &str = "parameters { vector[2] x; }
                          model { x ~ multi_normal([0, 0]', [[1, 0.95], [0.95, 1]]); }";
const PUBLISHED: &str =
    "trajectory model.stan --position -1.5,-1.55 --momentum -1,1 --step-size 0.25 --steps 25";

fn rows(table: &str) -> Vec<Vec<f64>> {
    let numbers = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    table.lines().skip(1).map(numbers).collect()
}

/// Neal (2011), figure 3.
#[test]
fn the_table_follows_the_published_trajectory_on_every_back_end() {
    let folder = Folder::with_model(CORRELATED);
    for (backend, tolerance) in [("cpu", 1e-7), ("reference", 1e-7), ("gpu", 1e-4)] {
        let outcome = folder.run(&format!("{PUBLISHED} --backend {backend}"));
        let header = "trajectory,step,time,position.x[1],position.x[2],momentum.x[1],momentum.x[2],\
                      potential,kinetic,energy,energy_error\n";
        assert!(outcome.text().starts_with(header), "{}", outcome.text());
        let rows = rows(outcome.text());
        assert_eq!(rows.len(), 26);
        let exact = [1.0, 25.0, 6.25, 0.609_132_76, 0.088_194_68, -0.783_677_6, -1.334_085_07];
        for (found, exact) in rows[25].iter().zip(exact) {
            assert_near(backend, *found, exact, tolerance);
        }
        assert_near("energy error", rows[25][10], 0.411_06, 5e-6 + tolerance);
    }
}

#[test]
fn one_position_serves_several_momenta_and_the_potential_keeps_its_constant() {
    let line =
        "trajectory double_well --position 1 --momentum 1 --momentum 5 --step-size 0.1 --steps 200";
    let rows = rows(Folder::with_model("").run(line).text());
    assert_near("potential", rows[0][5], 4.0 - 2.0 * 2f64.cosh().ln(), 1e-12);
    assert_near("first end", rows[200][3], 3.208_989, 1e-6);
    assert_eq!(rows[401][..2], [2.0, 200.0]);
    assert_near("second end", rows[401][3], 4.647_393_76, 1e-6);
}

#[test]
fn without_transforms_the_potential_has_no_jacobian_and_is_infinite_outside() {
    let folder =
        Folder::with_model("parameters { real<lower=0> x; } model { x ~ exponential(2); }");
    let flags = "--position 1 --momentum 0 --step-size 0.4 --steps 3 --no-transform";
    let rows = rows(folder.run(&format!("trajectory model.stan {flags}")).text());
    assert_near("potential", rows[0][5], 2.0 - 2f64.ln(), 1e-12);
    // Under a constant force the leapfrog is exact: x = 1 − t².
    assert_near("position", rows[3][3], 1.0 - 1.2 * 1.2, 1e-12);
    assert_eq!(rows[3][5], f64::INFINITY);
}

#[test]
fn a_trajectory_that_overflows_ends_early_and_says_so() {
    let folder = Folder::with_model(CORRELATED);
    let line = "trajectory model.stan --position 1,0 --momentum 0,0 --step-size 9 --steps 500";
    let outcome = folder.run(line);
    assert!(rows(outcome.text()).len() < 200 && outcome.stderr.contains("no longer finite"));
    assert!(!folder.run(&format!("{line} --format svg")).text().contains("NaN"));
}

#[test]
fn the_plot_is_one_image_with_a_panel_for_the_chosen_coordinate() {
    let outcome =
        Folder::with_model(CORRELATED).run(&format!("{PUBLISHED} --format svg --coordinate x[2]"));
    let image = outcome.text();
    assert!(image.starts_with("<svg xmlns=") && image.ends_with("</svg>\n"));
    assert!(image.contains("position of x[2]") && image.contains("x[1] against x[2]"));
    // 26 dots and a start in each of three panels.
    assert_eq!(image.matches("h0").count(), 3 * 27);
    assert!(!image.contains("href") && !image.contains("<script"));
}

#[test]
fn bad_starts_and_flags_are_refused() {
    let folder = Folder::with_model(SIMPLE);
    for (flags, words) in [
        ("--position 0 --momentum 0,0", ["--position has 1", "has 2"]),
        ("--position 0,x --momentum 0,0", ["`x`", "finite number"]),
        ("--position 0,2 --momentum 0,0 --no-transform", ["cannot start", "--position"]),
        (
            "--position 0,0 --position 1,1 --momentum 0,0 --momentum 0,1 --momentum 0,2",
            ["--position", "3 trajectories"],
        ),
        ("--position 0,0 --momentum 0,0 --format svg --coordinate rat", ["did you mean", "rate"]),
        ("--position 0,0 --momentum 0,0 --coordinate rate", ["--coordinate", "svg"]),
    ] {
        let line = format!("trajectory model.stan --step-size 0.1 --steps 3 {flags}");
        folder.run(&line).assert_refused(&words);
    }
    let line = "trajectory model.stan --position 0,0 --momentum 0,0";
    folder.run(&format!("{line} --step-size -1 --steps 3")).assert_refused(&["--step-size"]);
    folder.run(&format!("{line} --step-size 1 --steps 16000000")).assert_refused(&["too many"]);
}
