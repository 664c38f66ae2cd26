"""Compare manychain's diagnostics with ArviZ's, for agreement and for speed.

Both get the same autoregressive draws and one thread. Times are CPU seconds where the system
reports them, so other work on the machine matters little. Needs NumPy, ArviZ 0.23 and cargo.
Exits with 1 if a statistic differs by more than 1e-6, or manychain is under 10 times as fast.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import arviz
import numpy as np
from numpy.typing import NDArray

TOLERANCE = 1e-6
LEAST_SPEEDUP = 10.0

Array = NDArray[np.float64]


def make_draws(variables: int, chains: int, draws: int, seed: int) -> Array:
    """Stationary AR(1) chains; of every four variables one is skewed and one has ties."""
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((variables, chains, draws))
    correlation = np.linspace(-0.3, 0.8, variables)[:, None]
    for draw in range(1, draws):
        values[..., draw] *= np.sqrt(1 - correlation**2)
        values[..., draw] += correlation * values[..., draw - 1]
    values[1::4] = np.exp(values[1::4])
    values[3::4] = np.round(3 * values[3::4])
    return values


def run_manychain(values: Array, crate: Path) -> tuple[dict[str, Array], float]:
    """Drive the ignored unit test that estimates the draws in a file."""
    _, chains, draws = values.shape
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        values.astype("<f8").tofile(folder / "draws.f64")
        (folder / "shape.json").write_text(json.dumps([chains, draws]))
        subprocess.run(
            [
                "cargo",
                "test",
                "--release",
                "--lib",
                "draws_in_a_file",
                "--",
                "--ignored",
            ],
            cwd=crate,
            env={**os.environ, "MANYCHAIN_DRAWS": name, "RAYON_NUM_THREADS": "1"},
            stdout=sys.stderr,
            check=True,
        )
        result = json.loads((folder / "estimates.json").read_text())
    seconds = float(result.pop("seconds"))
    return {key: np.array(column, dtype=float) for key, column in result.items()}, seconds


def run_arviz(values: Array) -> tuple[dict[str, Array], float]:
    """The same four diagnostics and no more: `arviz.summary` would add the MCSE of the sd."""
    library: Any = arviz
    data = library.convert_to_dataset({"x": np.moveaxis(values, 0, -1)})
    start = time.process_time()
    results = {
        "rhat": library.rhat(data),
        "ess_bulk": library.ess(data, method="bulk"),
        "ess_tail": library.ess(data, method="tail"),
        "mcse": library.mcse(data, method="mean"),
    }
    seconds = time.process_time() - start
    return {key: result["x"].to_numpy() for key, result in results.items()}, seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chains", type=int, default=4096, help="at least 2")
    parser.add_argument("--draws", type=int, default=100, help="at least 100")
    parser.add_argument("--variables", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--crate", type=Path, default=Path(__file__).resolve().parents[1])
    options = parser.parse_args()
    if options.chains < 2 or options.draws < 100 or options.variables < 1:
        parser.error("the two are comparable from 2 chains, 100 draws and 1 variable")

    values = make_draws(options.variables, options.chains, options.draws, options.seed)
    ours, our_seconds = run_manychain(values, options.crate)
    theirs, their_seconds = run_arviz(values)
    agree = True
    for key, expected in theirs.items():
        difference = float(np.max(np.abs(ours[key] / expected - 1)))
        agree &= difference <= TOLERANCE
        print(f"{key:9} largest relative difference {difference:.1e}")
    speedup = their_seconds / our_seconds
    print(f"manychain {our_seconds:.3f} s, ArviZ {their_seconds:.3f} s: {speedup:.1f} times")
    return 0 if agree and speedup >= LEAST_SPEEDUP else 1


if __name__ == "__main__":
    sys.exit(main())
