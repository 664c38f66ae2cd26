"""HMC runs with nothing left to adapt, and manychain's speed on them."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import process

from .common import Bench, Row

MODELS = Path(__file__).resolve().parents[2] / "benches/models"
# A run that has taken this long in all is not repeated.
PATIENCE_SECONDS = 20


@dataclass(frozen=True)
class Workload:
    model: str
    data: dict[str, Any]
    chains: int
    step_size: float
    steps: int
    warmup: int
    draws: int
    jitter: float = 0.2
    radius: float = 0.01
    # The diagonal of the inverse mass matrix; without one the metric is the identity.
    inverse_metric: list[float] | None = None


def gaussian(chains: int, dimension: int = 100) -> Workload:
    """Neal's Gaussian, as in section 3.3 of "MCMC using Hamiltonian dynamics" (2011)."""
    data = {"D": dimension, "width": np.linspace(0.01, 1, dimension).tolist()}
    return Workload("gaussian", data, chains, step_size=0.013, steps=150, warmup=40, draws=20)


def logistic(chains: int, rows: int = 1000, dimension: int = 25) -> Workload:
    """Simulated data, on which the linear predictor has an sd near 1."""
    rng = np.random.default_rng(1)
    predictors = rng.standard_normal((rows, dimension)).round(4)
    effects = rng.standard_normal(dimension) / math.sqrt(dimension)
    outcomes = (rng.logistic(size=rows) < predictors @ effects).astype(int)
    data = {"N": rows, "D": dimension, "X": predictors.tolist(), "y": outcomes.tolist()}
    return Workload("logistic", data, chains, step_size=0.04, steps=10, warmup=20, draws=10)


def sample_command(bench: Bench, work: Workload, backend: str) -> list[object]:
    data, metric = bench.folder / "data.json", bench.folder / "metric.json"
    data.write_text(json.dumps(work.data))
    metric.write_text(json.dumps({"inv_metric": work.inverse_metric}))
    flags = {
        "data": data,
        "backend": backend,
        "precision": "f32",
        "sampler": "hmc",
        "metric": metric if work.inverse_metric else "unit",
        "step-size": work.step_size,
        "jitter": work.jitter,
        "steps": work.steps,
        "chains": work.chains,
        "init": work.radius,
        "warmup": work.warmup,
        "draws": work.draws,
        "seed": 1,
    }
    if backend == "gpu" and bench.adapter:
        flags["device"] = bench.adapter["index"]
    words = [f"--{flag}={value}" for flag, value in flags.items()]
    return [bench.options.binary, "sample", MODELS / f"{work.model}.stan", "--json", *words]


def time_manychain(bench: Bench, work: Workload, backend: str) -> Row:
    """Gradients a second over the whole process, and at the margin.

    The margin is the gap to a longer run that thins down to as many draws. Start-up, compilation
    and diagnostics are the same in both, so they cancel.
    """
    command = sample_command(bench, work, backend)

    def gradients(thin: int) -> int:
        return work.chains * work.steps * (work.warmup + work.draws * thin)

    def run(thin: int) -> process.Outcome:
        outcome = process.run(*command, f"--thin={thin}")
        summary = outcome.json()
        if (summary["backend"], summary["precision"]) != (backend, "f32"):
            raise RuntimeError(f"it ran on {summary['backend']} in {summary['precision']}")
        if summary["gradients"] < 0.99 * gradients(thin):
            raise RuntimeError(f"it took {summary['gradients']} gradients, not {gradients(thin)}")
        return outcome

    def fastest(first: process.Outcome, thin: int) -> process.Outcome:
        more = min(bench.options.repeats - 1, int(PATIENCE_SECONDS / first.seconds))
        return min([first, *(run(thin) for _ in range(more))], key=lambda each: each.seconds)

    short, thin = fastest(run(1), 1), 2
    # The noise in the gap grows with the length of the runs.
    least_gap = max(bench.options.seconds, short.seconds / 2)
    while True:
        long = run(thin)
        if long.seconds - short.seconds >= least_gap:
            long = fastest(long, thin)
        gap = long.seconds - short.seconds
        if gap >= least_gap:
            break
        thin = math.ceil(thin * min(8, 1.3 * least_gap / max(gap, 1e-3)))
    return {
        "seconds": short.seconds,
        "whole_rate": gradients(1) / short.seconds,
        "marginal_rate": (gradients(thin) - gradients(1)) / gap,
        "acceptance_rate": short.json()["acceptance_rate"],
        "peak_megabytes": short.peak_megabytes,
    }
