"""Compare manychain with JAGS on the models in examples/jags, for agreement and for speed.

Speed is the smallest bulk ESS among a model's `#monitor#` variables, a second, on one thread.
manychain is timed from model text to summary. JAGS is timed from model text to its last draw, so
writing and summarising its draws is free; it runs with and without its glm module, and the better
run counts. Needs `jags`, NumPy and ArviZ 0.23. Exits with 1 if a mean or an sd differs by more than
4.5 Monte Carlo standard errors.
"""

import argparse
import json
import re
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import arviz
import numpy as np
from numpy.typing import NDArray

from process import add_binary_argument, run

ROOT = Path(__file__).resolve().parent.parent
REFERENCE = ROOT / "tests/suite/jags_reference.json"
ALLOWED_ERRORS = 4.5
CHAINS = 4
BURN_IN = 500

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Case:
    model: Path
    data: Path
    monitors: list[str]


@dataclass(frozen=True)
class Estimate:
    mean: float
    sd: float
    mcse: float
    mcse_sd: float
    ess: float


def cases() -> dict[str, Case]:
    found = {}
    for model in sorted((ROOT / "examples/jags").glob("*.jags")):
        names = re.findall(r"#monitor#(.*)", model.read_text())[0].replace(",", " ").split()
        found[model.stem] = Case(model, model.with_suffix(".json"), names)
    # Its mu and tau have no variance, and so no Monte Carlo error.
    found["coagulation"] = Case(
        ROOT / "examples/models/coagulation.jags",
        ROOT / "tests/cases/coagulation/data.json",
        ["theta", "sigma"],
    )
    return found


def r_dump(variables: dict[str, Array]) -> str:
    lines = []
    for name, value in variables.items():
        cells = ", ".join("NA" if np.isnan(x) else repr(float(x)) for x in value.ravel("F"))
        sizes = ", ".join(map(str, value.shape))
        text = f"structure(c({cells}), .Dim = c({sizes}))" if value.ndim > 1 else f"c({cells})"
        lines.append(f'"{name}" <- {text}\n')
    return "".join(lines)


def starting_values(data: dict[str, Array]) -> dict[str, Array]:
    """What JAGS cannot start or converge without. manychain is given none."""
    if "censored" in data:
        return {"time": np.where(data["censored"] == 1, data["followed"] + 1, np.nan)}
    if "seen" in data:
        return {"present": np.ones(len(data["seen"]))}
    if "seconds" in data:
        # From the middle of its prior, JAGS leaves this at 5e7.
        return {"tau": np.array([5.0])}
    return {}


def run_jags(case: Case, draws: int, seed: int, glm: bool) -> tuple[dict[str, Array], float]:
    """The draws of each element that varies, by chain, and the seconds until the last was made."""
    data = {name: np.array(x, float) for name, x in json.loads(case.data.read_text()).items()}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "data.R").write_text(r_dump(data))
        script = ["load glm"] if glm else []
        script += [f'cd "{folder}"', f'model in "{case.model}"', "data in data.R"]
        script += [f"compile, nchains({CHAINS})"]
        for chain in range(1, CHAINS + 1):
            generator = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed}{chain}\n'
            (folder / f"start{chain}.R").write_text(r_dump(starting_values(data)) + generator)
            script += [f"parameters in start{chain}.R, chain({chain})"]
        script += ["initialize", f"update {BURN_IN}", *(f"monitor {x}" for x in case.monitors)]
        script += [f"update {draws}", "parameters to finished.R", "coda *", "exit"]
        (folder / "script").write_text("\n".join(script) + "\n")
        began = time.time()
        outcome = run("jags", folder / "script", timeout=600)
        if outcome.code != 0:
            raise RuntimeError(f"JAGS failed on {case.model.name}: {outcome.messages}")
        seconds = (folder / "finished.R").stat().st_mtime - began
        chains = np.array(
            [np.loadtxt(folder / f"CODAchain{chain + 1}.txt", usecols=1) for chain in range(CHAINS)]
        )
        rows = [line.split() for line in (folder / "CODAindex.txt").read_text().splitlines()]
    elements = {element: chains[:, int(first) - 1 : int(last)] for element, first, last in rows}
    return {element: x for element, x in elements.items() if np.ptp(x) > 0}, seconds


def estimate(draws: Array) -> Estimate:
    errors = (float(np.ravel(arviz.mcse(draws, method=x))[0]) for x in ("mean", "sd"))
    mcse, mcse_sd = errors
    return Estimate(float(draws.mean()), float(draws.std()), mcse, mcse_sd, float(arviz.ess(draws)))


def best_of_jags(case: Case, draws: int, seed: int) -> tuple[dict[str, Estimate], float]:
    """The estimates and the speed of the faster of two runs."""
    runs = []
    for glm in (False, True):
        elements, seconds = run_jags(case, draws, seed, glm)
        speed = min(float(arviz.ess(x)) for x in elements.values()) / seconds
        runs.append((elements, speed))
    elements, speed = max(runs, key=lambda each: each[1])
    return {name: estimate(x) for name, x in elements.items()}, speed


def largest_error(theirs: dict[str, Estimate], ours: dict[str, Any]) -> tuple[float, str]:
    """The largest difference in a mean or an sd, in standard errors, and where it is."""
    errors = []
    for name, peer in theirs.items():
        own = ours[name]
        # The summary has no error for an sd. That of as many effective draws of JAGS stands in.
        ess = min(own["ess_bulk"], own["ess_tail"] or own["ess_bulk"])
        error_of_sd = peer.mcse_sd * np.sqrt(1 + peer.ess / ess)
        errors.append((abs(own["mean"] - peer.mean) / np.hypot(own["mcse"], peer.mcse), name))
        errors.append((abs(own["sd"] - peer.sd) / error_of_sd, f"sd of {name}"))
    return max(errors)


def write_reference(chosen: dict[str, Case], draws: int, seed: int) -> None:
    """Keep JAGS's estimates of the first four elements of each monitored variable."""
    lines = []
    for name, case in chosen.items():
        elements = run_jags(case, draws, seed, glm=False)[0]
        rows = []
        for monitor in case.monitors:
            for element in [x for x in elements if x.split("[")[0] == monitor][:4]:
                own = estimate(elements[element])
                numbers = [own.mean, own.sd, own.mcse, own.mcse_sd, own.ess]
                rows.append(f'  "{element}": [{", ".join(f"{x:.6g}" for x in numbers)}]')
        lines.append(f' "{name}": {{\n' + ",\n".join(rows) + "\n }")
    REFERENCE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_binary_argument(parser)
    parser.add_argument("models", nargs="*", help="names of models (default: all)")
    parser.add_argument("--draws", type=int, default=2500, help="for each of JAGS's four chains")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--write-reference",
        action="store_true",
        help=f"write JAGS's mean, sd, their errors and bulk ESS to {REFERENCE.relative_to(ROOT)}",
    )
    arguments = parser.parse_args()
    known = cases()
    if unknown := set(arguments.models) - set(known):
        parser.error(f"no model {', '.join(sorted(unknown))}; there are {', '.join(known)}")
    chosen = {name: known[name] for name in arguments.models or known}
    if arguments.write_reference:
        write_reference(known, arguments.draws, arguments.seed)
        return 0

    print("| Model | JAGS, ESS/s | manychain, ESS/s | Ratio | Largest error, in MCSE | Converged |")
    print("|---|--:|--:|--:|---|---|")
    ratios, agreed = [], True
    for name, case in chosen.items():
        theirs, their_speed = best_of_jags(case, arguments.draws, arguments.seed)
        flags = ["--data", case.data, "--seed", arguments.seed, "--threads", 1, "--json"]
        outcome = run(arguments.binary, "sample", case.model, "--backend", "cpu", *flags)
        summary = outcome.json()
        ours = {variable["name"]: variable for variable in summary["variables"]}
        speed = min(ours[element]["ess_bulk"] for element in theirs) / outcome.seconds
        error, place = largest_error(theirs, ours)
        ratios.append(speed / their_speed)
        agreed &= bool(error <= ALLOWED_ERRORS)
        print(
            f"| {name} | {their_speed:,.0f} | {speed:,.0f} | {ratios[-1]:.1f} | "
            f"{error:.1f} ({place}) | {'yes' if summary['converged'] else 'no'} |",
            flush=True,
        )
    print(f"\nGeometric mean of the ratios: {statistics.geometric_mean(ratios):.1f}")
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
