//! `summary` and `report` on a stored run.

use std::fs;

use crate::command::{ALLOWED_ERRORS, Folder, SIMPLE, assert_near, number, variable};

const MATRIX: &str = "parameters { real mu; matrix[2, 3] m; simplex[3] share; }
    model { mu ~ std_normal(); to_vector(m) ~ normal([10, 20, 30, 40, 50, 60]', 0.1); }";

#[test]
fn summary_prints_what_sample_printed() {
    let folder = Folder::with_model(SIMPLE);
    for (name, flag) in [("table", ""), ("json", "--json")] {
        let sampled = folder.run(&format!("sample model.stan --seed 1 --output {name} {flag}"));
        assert_eq!(folder.run(&format!("summary {name} --strict {flag}")).text(), sampled.text());
    }
    folder.sample("--chains 2 --draws 5 --output short");
    assert_eq!(folder.run("summary short").code, Some(0));
    assert_eq!(folder.run("summary short --strict").code, Some(3));
}

#[test]
fn three_successes_in_four_give_the_figures_of_beta_4_2() {
    let folder = Folder::with_model(
        "parameters { real<lower=0, upper=1> p; } model { 3 ~ binomial(4, p); }",
    );
    folder.sample("--chains 64 --draws 4000 --output run");
    let flags = "--median --mode --hdi --above 0.5 --below -1e-3 --rope -0.1,0.25";
    let summary = folder.run(&format!("summary run --json {flags}")).json();
    let p = variable(&summary, "p");
    let ess = number(&p["ess_bulk"]).min(number(&p["ess_tail"]));
    // A share's standard error is at most this. The density at the median is 2.
    let error = ALLOWED_ERRORS * 0.5 / ess.sqrt();
    assert_near("median", number(&p["median"]), 0.68619, error / 2.0);
    assert_near("above", number(&p["above"]["probability"]), 0.8125, error);
    assert_near("rope", number(&p["rope"]["probability"]), 0.015625, error / 4.0);
    assert_eq!(p["below"]["probability"], 0.0);
    // A mode and the place of a shortest interval converge as the cube root of the draws.
    let slow_error = ALLOWED_ERRORS * number(&p["sd"]) / ess.cbrt();
    assert_near("mode", number(&p["mode"]), 0.75, slow_error);
    assert_near("HDI", number(&p["hdi"]["low"]), 0.32985, slow_error / 2.0);
    assert_near("HDI", number(&p["hdi"]["high"]), 0.97397, slow_error / 2.0);

    let table = folder.run(&format!("summary run {flags}"));
    let header: Vec<&str> =
        table.text().lines().next().unwrap().split_whitespace().skip(9).collect();
    assert_eq!(
        header.join(" "),
        "median mode hdi95_low hdi95_high P(>0.5) P(<-0.001) P(-0.1..0.25)"
    );
}

#[test]
fn chosen_variables_get_the_figures_of_their_own_draws() {
    let folder = Folder::with_model(MATRIX);
    folder.sample("--output run");
    let summary =
        folder.run("summary run --json --median --variables m[2,*],mu --variables m[1,3]").json();
    let chosen = summary["variables"].as_array().unwrap();
    assert_eq!(chosen.len(), 5);
    for element in chosen {
        assert_near(
            "median",
            number(&element["median"]),
            number(&element["quantiles"]["0.5"]),
            1e-9,
        );
    }
    assert_near("m[2,1]", number(&variable(&summary, "m[2,1]")["median"]), 20.0, 0.1);

    folder.run("summary run --variables shar").assert_refused(&["did you mean `share`"]);
    folder.run("report run --variables m[3,1]").assert_refused(&["out of range"]);
    folder.run("summary run --hdi 1").assert_refused(&["between 0 and 1"]);
    folder.run("summary run --rope 1,-1").assert_refused(&["LOW is above HIGH"]);
    folder.run("summary run --above nan").assert_refused(&["finite"]);
}

#[test]
fn report_writes_every_section_and_replaces_only_a_page() {
    let folder = Folder::with_model(MATRIX);
    folder.sample("--output run");
    let path = folder.path().join(folder.run("report run").text().trim());
    assert_eq!(path, folder.path().join("run").join("report.html"));
    let page = fs::read_to_string(&path).unwrap();
    let sections =
        ["verdict", "estimates", "variables", "pairs", "simplexes", "energy", "warm-up", "model"];
    assert!(sections.map(|id| page.find(&format!("id=\"{id}\"")).expect(id)).is_sorted());
    assert_eq!(page.matches("<article").count(), 10);

    folder.run("report run").text();
    assert_eq!(fs::read_to_string(&path).unwrap(), page);
    folder
        .run("report run --output model.stan")
        .assert_refused(&["model.stan", "not an HTML page"]);
    folder.run("report run --output absent/page.html").assert_refused(&["cannot write"]);
    folder.run("report absent").assert_refused(&["absent"]);
}
