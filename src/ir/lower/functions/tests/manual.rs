//! Generates `docs/functions.md` from the tables that the compiler itself uses.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

use crate::ir::lower::distributions::{DISTRIBUTIONS, Suffix};
use crate::ir::lower::functions::GROUPS;
use crate::ir::lower::functions::linear::{LARGEST_UNKNOWN_SPECTRUM, UNKNOWN_SQUARINGS};

const LINE_WIDTH: usize = 100;

fn page() -> String {
    let mut page = String::from(
        "# Functions and distributions

Every built-in that a Stan program can call, with Stan's meaning and signatures.
[The language](language.md) covers statements, `reduce_sum` and what is refused. A test generates this
page from the compiler's tables: `UPDATE_DOCS=1 cargo test --lib manual` rewrites it.

## Distributions

Each works after `~`. `_lpdf` and `_lpmf` also come as `_lupdf` and `_lupmf`, which keep the
normalising constant too.

| Distribution | Functions |
|---|---|
",
    );
    let mut distributions: Vec<_> = DISTRIBUTIONS.iter().collect();
    distributions.sort_by_key(|distribution| distribution.name);
    for distribution in distributions {
        let suffixes = [
            (Suffix::LogDensity, if distribution.discrete { "`_lpmf`" } else { "`_lpdf`" }),
            (Suffix::Cdf, "`_cdf`"),
            (Suffix::LogCdf, "`_lcdf`"),
            (Suffix::LogCcdf, "`_lccdf`"),
            (Suffix::Rng, "`_rng`"),
        ];
        let offered = suffixes.iter().filter(|(suffix, _)| distribution.has(*suffix));
        let endings: Vec<_> = offered.map(|(_, ending)| *ending).collect();
        writeln!(page, "| `{}` | {} |", distribution.name, endings.join(" ")).unwrap();
    }
    for group in GROUPS {
        let mut names: Vec<_> = group.builtins.iter().map(|builtin| builtin.name).collect();
        names.sort_by_key(|name| name.to_lowercase());
        write!(page, "\n## {}\n\n{}\n", group.heading, paragraph(&names)).unwrap();
    }
    let (size, norm) = (LARGEST_UNKNOWN_SPECTRUM, 1 << UNKNOWN_SQUARINGS);
    page + &format!(
        "
## Differences from Stan

A value is *unknown* if it depends on a parameter. Nothing below restricts data or transformed data.

| Function | With unknown arguments |
|---|---|
| `eigenvalues_sym`, `eigenvectors_sym`, `singular_values`, `svd_U`, `svd_V` | At most {size} eigenvalues or singular values, except in generated quantities |
| `matrix_exp` and its products | A point where the matrix's 1-norm is above {norm} is rejected |
| `generalized_inverse` | A point where the matrix lacks full rank is rejected |
| `csr_extract*`, `*_unconstrain` | Only in generated quantities |
| Checks of sums, lengths and symmetry | The tolerance is 10⁻⁴, relative, which f32 can meet; known values get Stan's 10⁻⁸ |

Eigenvectors and singular vectors are defined up to sign, and their signs may differ from Stan's.
"
    )
}

fn paragraph(names: &[&str]) -> String {
    let mut lines = vec![String::new()];
    for name in names {
        if lines.last().unwrap().len() + name.len() + 3 > LINE_WIDTH {
            lines.push(String::new());
        }
        write!(lines.last_mut().unwrap(), "`{name}`, ").unwrap();
    }
    let lines: Vec<_> = lines.iter().map(|line| line.trim_end()).collect();
    lines.join("\n").trim_end_matches(',').to_owned()
}

#[test]
fn the_manual_lists_exactly_what_is_supported() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/functions.md");
    if env::var_os("UPDATE_DOCS").is_some() {
        fs::write(&path, page()).unwrap();
    }
    assert!(
        fs::read_to_string(&path).unwrap().replace("\r\n", "\n") == page(),
        "docs/functions.md has drifted; run `UPDATE_DOCS=1 cargo test --lib manual`"
    );
}
