"""Smallest bulk ESS a second from model text to summary, with every sampler at its defaults."""

import importlib.util
from pathlib import Path
from statistics import geometric_mean, median

import posterior_database
import process
from posterior_database import Posterior

from .common import Bench, Row, attempt, figure, run_peer, table

TARGET = 10
POSTERIORS = [
    "eight_schools-eight_schools_noncentered",
    "kidiq-kidscore_momiq",
    "arK-arK",
    "garch-garch11",
    "low_dim_gauss_mix-low_dim_gauss_mix",
    "hmm_example-hmm_example",
    "gp_pois_regr-gp_pois_regr",
    "radon_mn-radon_variable_intercept_noncentered",
    "wells_data-wells_dae_model",
    "irt_2pl-irt_2pl",
    "diamonds-diamonds",
    "sblrc-blr",
]


def posteriors(folder: Path, only: list[str]) -> list[Posterior]:
    """The twelve above, or those named. A program among the twelve keeps its data there."""
    usual = {name.partition("-")[2]: name for name in POSTERIORS}
    return posterior_database.load(folder, [usual.get(name, name) for name in only] or POSTERIORS)


def time_manychain(bench: Bench, program: Path, data: Path, seed: int) -> Row:
    flags = ["--data", data, "--json", "--seed", seed]
    outcome = process.run(bench.options.binary, "sample", program, *flags)
    summary = outcome.json()
    sizes = [each["ess_bulk"] for each in summary["variables"] if each["sd"] and each["ess_bulk"]]
    if not sizes:
        raise RuntimeError("no variable has an ESS")
    kept = ("converged", "backend", "precision", "sampler", "metric", "gradients")
    return {"seconds": outcome.seconds, "ess": min(sizes), **{key: summary[key] for key in kept}}


def medians(runs: list[Row]) -> Row:
    return {
        "seconds": median(run["seconds"] for run in runs),
        "ess": median(run["ess"] for run in runs),
        "rate": median(run["ess"] / run["seconds"] for run in runs),
        "runs": runs,
    }


def compare(bench: Bench, posterior: Posterior) -> Row:
    program, data = posterior.program, posterior.write_data(bench.folder)
    seeds = range(1, bench.options.repeats + 1)

    def time_peer(peer: str) -> Row:
        return medians([run_peer("stan_peers", peer, program, data, seed) for seed in seeds])

    ours = medians([time_manychain(bench, program, data, seed) for seed in seeds])
    stanli = time_peer("stanli")
    row: Row = {
        "posterior": posterior.name,
        "manychain": ours,
        "stanli": stanli,
        "ratio": ours["rate"] / stanli["rate"],
        "no_slower": ours["seconds"] <= stanli["seconds"],
        "converged": all(run["converged"] for run in ours["runs"]),
    }
    if importlib.util.find_spec("nutpie"):
        row["nutpie"] = attempt(f"{program.stem}, nutpie", time_peer, "nutpie")
    return row


def measure(bench: Bench) -> list[Row]:
    return [attempt(each.program.stem, compare, bench, each) for each in bench.options.posteriors]


def markdown(rows: list[Row]) -> str:
    with_nutpie = [row for row in rows if "rate" in row.get("nutpie", {})]

    def over_nutpie(row: Row) -> float:
        return float(row["manychain"]["rate"] / row["nutpie"]["rate"])

    def speed(result: Row) -> str:
        return f"{figure(result['rate'])} ({figure(result['seconds'])} s)"

    def cells(row: Row) -> list[str]:
        name = row["name"] + ("" if row["converged"] else " (flagged)")
        line = [name, speed(row["manychain"]), speed(row["stanli"]), f"**{figure(row['ratio'])}×**"]
        line.append("yes" if row["no_slower"] else "**no**")
        if row in with_nutpie:
            return [*line, speed(row["nutpie"]), f"{figure(over_nutpie(row))}×"]
        return [*line, "failed", ""] if with_nutpie else line

    header = ["Model", "manychain", "stanli", "Ratio", "No more wall time"]
    header += ["nutpie", "Ratio"] if with_nutpie else []
    text = f"### Smallest bulk ESS a second (wall time)\n\n{table(header, map(cells, rows))}"
    if rows:
        mean = geometric_mean(row["ratio"] for row in rows)
        quick = sum(row["no_slower"] for row in rows)
        text += (
            f"\n\nGeometric mean against stanli: **{figure(mean)}×** (target {TARGET}×), "
            f"in no more wall time on {quick} of {len(rows)} models."
        )
    if with_nutpie:
        text += (
            f"\nAgainst nutpie: {figure(geometric_mean(map(over_nutpie, with_nutpie)))}×. "
            "It runs on stanli's densities, so it builds no C++, and ArviZ makes its summary."
        )
    return text
