"""Gradients a second in f32, against BlackJAX at its best."""

import dataclasses
import json
import math

from . import workloads
from .common import Bench, Row, attempt, figure, run_peer, table
from .workloads import Workload

TARGETS = {("gaussian", "CPU"): 5, ("gaussian", "software adapter"): 1.5, ("logistic", "CPU"): 4}


def time_blackjax(bench: Bench, work: Workload, platform: str) -> Row:
    """The best tiling, and all that were tried. There are none if JAX lacks this platform."""
    path = bench.folder / "workload.json"
    path.write_text(json.dumps(dataclasses.asdict(work)))
    on_cpu = {"JAX_PLATFORMS": "cpu", "JAX_NUM_CPU_DEVICES": str(bench.cores)}
    environment = on_cpu if platform == "cpu" else {}
    tilings = run_peer("blackjax_peer", path, platform, bench.options.repeats, **environment)
    best: Row = max(tilings, key=lambda tiling: tiling["rate"], default={})
    return {**best, "platform": platform.upper(), "tilings": tilings}


def compare(bench: Bench, work: Workload, backend: str, peer: Row) -> Row:
    if "error" in peer:
        raise RuntimeError(f"BlackJAX: {peer['error']}")
    ours = workloads.time_manychain(bench, work, backend)
    rates = ours["acceptance_rate"], peer["acceptance_rate"]
    # Five standard errors of the gap between two shares, each with a variance of at most 1/4n.
    if abs(rates[0] - rates[1]) > 5 * math.sqrt(0.5 / (work.chains * work.draws)):
        raise RuntimeError(f"not the same work: we accept {rates[0]:.3f}, BlackJAX {rates[1]:.3f}")
    return {
        "chains": work.chains,
        "manychain": ours,
        "blackjax": peer,
        "whole_ratio": ours["whole_rate"] / peer["rate"],
        "marginal_ratio": ours["marginal_rate"] / peer["rate"],
        "target": TARGETS.get((work.model, bench.label(backend))),
    }


def measure(bench: Bench) -> list[Row]:
    rows = []
    chains = bench.options.chains
    for title, work in [
        ("Gaussian, 100-d", workloads.gaussian(chains)),
        ("Logistic, 1000 × 25", workloads.logistic(chains)),
    ]:
        on_cpu = attempt(f"{title}, BlackJAX", time_blackjax, bench, work, "cpu")
        for backend in bench.options.backends:
            # A software adapter takes many minutes over this, and says nothing about a GPU.
            if work.model == "logistic" and backend == "gpu" and not bench.has_real_gpu:
                continue
            peer = on_cpu
            if backend == "gpu" and bench.has_real_gpu:
                on_gpu = attempt(f"{title}, BlackJAX, GPU", time_blackjax, bench, work, "gpu")
                peer = on_cpu if on_gpu.get("tilings") == [] else on_gpu
            name = f"{title}, {bench.label(backend)}"
            rows.append(attempt(name, compare, bench, work, backend, peer))
    return rows


def markdown(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        ours, peer = row["manychain"], row["blackjax"]
        return [
            row["name"],
            f"{figure(peer['rate'] / 1e6)} ({peer['platform']}, tiles of {peer['tile']})",
            figure(ours["marginal_rate"] / 1e6),
            f"**{figure(row['marginal_ratio'])}×**",
            figure(ours["whole_rate"] / 1e6),
            f"{figure(row['whole_ratio'])}×",
            f"{row['target']}×" if row["target"] else "",
            f"{ours['acceptance_rate']:.3f} / {peer['acceptance_rate']:.3f}",
            f"{ours['peak_megabytes']:.0f}",
        ]

    header = ["Work", "BlackJAX", "manychain", "Ratio", "Whole process", "Ratio", "Target"]
    header += ["Accepted, manychain / BlackJAX", "Peak MB"]
    chains = f", {rows[0]['chains']:,} chains" if rows else ""
    return (
        f"### Millions of gradients a second{chains}, f32\n\n{table(header, map(cells, rows))}\n\n"
        "Compilation is left out for both. The whole process is manychain from Stan text to summary."
    )
