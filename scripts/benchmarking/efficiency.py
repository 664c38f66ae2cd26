"""Smallest bulk ESS a second from model text to summary, with every sampler at its defaults."""

import importlib.util
from pathlib import Path
from statistics import geometric_mean, median

import posterior_database
import process
from posterior_database import Posterior

from .common import Bench, Row, attempt, figure, run_peer, table

TARGET = 10
# The peers that are timed if they are installed, with their modules and what to know about them.
OTHERS = {
    "nutpie": (
        "stan_peers",
        "It runs on stanli's densities, so it builds no C++, and ArviZ makes its summary.",
    ),
    "NumPyro": ("numpyro_peer", "It cannot read Stan, so it runs the models that were ported."),
}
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
    return {
        "seconds": outcome.seconds,
        "ess": min(sizes),
        "moments": {each["name"]: (each["mean"], each["sd"]) for each in summary["variables"]},
        **{key: summary[key] for key in kept},
    }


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

    ours = medians([time_manychain(bench, program, data, seed) for seed in seeds])
    moments, *_ = (run.pop("moments") for run in ours["runs"])

    def time_peer(peer: str, module: str = "stan_peers") -> Row:
        runs = [run_peer(module, peer, program, data, seed) for seed in seeds]
        for run in filter(None, runs):
            for name, mean in run.pop("means", {}).items():
                # Five standard errors of the gap between the two means.
                error = moments[name][1] * (1 / run["ess"] + 1 / ours["ess"]) ** 0.5
                if abs(mean - moments[name][0]) > 5 * error:
                    raise RuntimeError(f"not the same posterior: the mean of {name} differs")
        return medians(runs) if all(runs) else {}

    stanli = time_peer("stanli")
    row: Row = {
        "posterior": posterior.name,
        "manychain": ours,
        "stanli": stanli,
        "ratio": ours["rate"] / stanli["rate"],
        "no_slower": ours["seconds"] <= stanli["seconds"],
        "converged": all(run["converged"] for run in ours["runs"]),
    }
    for peer, (module, _) in OTHERS.items():
        if importlib.util.find_spec(peer.lower()):
            row[peer] = attempt(f"{program.stem}, {peer}", time_peer, peer, module)
    return row


def measure(bench: Bench) -> list[Row]:
    return [attempt(each.program.stem, compare, bench, each) for each in bench.options.posteriors]


def markdown(rows: list[Row]) -> str:
    def ratios(peer: str, rows: list[Row]) -> list[float]:
        timed = [row for row in rows if "rate" in row.get(peer, {})]
        return [row["manychain"]["rate"] / row[peer]["rate"] for row in timed]

    others = [peer for peer in OTHERS if any(peer in row for row in rows)]

    def speed(result: Row) -> str:
        return f"{figure(result['rate'])} ({figure(result['seconds'])} s)"

    def cells(row: Row) -> list[str]:
        name = row["name"] + ("" if row["converged"] else " (flagged)")
        line = [name, speed(row["manychain"]), speed(row["stanli"]), f"**{figure(row['ratio'])}×**"]
        line.append("yes" if row["no_slower"] else "**no**")
        for peer in others:
            if ratio := ratios(peer, [row]):
                line += [speed(row[peer]), f"{figure(ratio[0])}×"]
            else:
                line += ["failed" if "error" in row[peer] else "", ""]
        return line

    header = ["Model", "manychain", "stanli", "Ratio", "No more wall time"]
    header += [title for peer in others for title in (peer, "Ratio")]
    text = f"### Smallest bulk ESS a second (wall time)\n\n{table(header, map(cells, rows))}"
    if rows:
        mean = geometric_mean(row["ratio"] for row in rows)
        quick = sum(row["no_slower"] for row in rows)
        text += (
            f"\n\nGeometric mean against stanli: **{figure(mean)}×** (target {TARGET}×), "
            f"in no more wall time on {quick} of {len(rows)} models."
        )
    for peer in others:
        if found := ratios(peer, rows):
            text += f"\nAgainst {peer}: {figure(geometric_mean(found))}×. {OTHERS[peer][1]}"
    return text
