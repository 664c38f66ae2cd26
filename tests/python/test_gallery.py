"""The gallery's quick scripts run, print the right numbers, and write their figures."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

GALLERY = Path(__file__).resolve().parents[2] / "examples" / "gallery"

# One right estimate in 150,000 misses by more standard errors than this.
ALLOWED_ERRORS = 4.5


def run(script: str, folder: Path) -> str:
    """What the script prints. Its figure goes to `folder`."""
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", "PYTHONIOENCODING": "utf-8"}
    environment["MANYCHAIN"] = os.path.abspath(environment["MANYCHAIN"])
    done = subprocess.run(
        [sys.executable, GALLERY / f"{script}.py", folder],
        cwd=folder,
        env=environment,
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert (folder / f"{script}.png").read_bytes().startswith(b"\x89PNG")
    return done.stdout


def row(output: str, label: str) -> list[float]:
    """The numbers in the first row with this label."""
    line = next(line for line in output.splitlines() if line.startswith(f"{label}  "))
    return [float(number) for number in re.findall(r"-?\d+\.\d+", line.removeprefix(label))]


def test_an_orbit_of_the_double_well_ends_where_it_should(tmp_path: Path) -> None:
    assert row(run("double_well", tmp_path), "3")[0] == pytest.approx(-3.61504789, abs=1e-7)


def test_the_regression_finds_the_least_squares_slope(tmp_path: Path) -> None:
    mean, error, exact, *_ = row(run("regression", tmp_path), "slope")
    # The exact slope is printed to three decimals.
    assert mean == pytest.approx(exact, abs=ALLOWED_ERRORS * error + 0.0005)


def test_both_languages_find_the_sd_of_the_coagulation_times(tmp_path: Path) -> None:
    output = run("coagulation", tmp_path)
    for label in ["Stan, by HMC", "JAGS, by Gibbs"]:
        *_, mean, error = row(output, label)
        assert mean == pytest.approx(2.46495, abs=ALLOWED_ERRORS * error)
