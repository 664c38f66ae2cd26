"""Gradients a chain until the bias is low, on two targets of the Inference Gym.

The bias is low when, for every parameter, the squared error of the mean of x² across the chains is
under 1% of the variance of x². Each try is a run that keeps one draw a chain after a fixed warm-up.
"""

import importlib.util
import json
import runpy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .common import Bench, Row, attempt, figure, sample_profiled, table
from .workloads import MODELS

CHAINS = 4096
LOW = 0.01
WARMUPS = [round(16 * 1.25**power) for power in range(18)]
SAMPLERS = ["NUTS", "ChEES", "MEADS", "LAPS"]


@dataclass(frozen=True)
class Target:
    model: str
    data: dict[str, Any]
    means: NDArray[Any]
    sds: NDArray[Any]
    # For each of SAMPLERS, from Robnik and Seljak, "Faster parallel MCMC" (arXiv:2601.16696).
    published: list[int]


def ill_conditioned() -> Target:
    """A random rotation of 100 variances whose inverses are Gamma(1/2, 1)."""
    rng = np.random.RandomState(10)
    precisions = np.sort(rng.gamma(0.5, size=100))
    rotation = np.linalg.qr(rng.standard_normal((100, 100))).Q
    data = {"D": 100, "whitening": (rotation * np.sqrt(precisions)).T.tolist()}
    sds = np.sqrt(rotation**2 @ (1 / precisions))
    return Target("rotated_gaussian", data, np.zeros(100), sds, [9846, 5138, 5520, 308])


def item_response() -> Target:
    """The gym's data and true moments, read as plain files because importing it needs TensorFlow."""
    gym = importlib.util.find_spec("inference_gym")
    if gym is None or gym.origin is None:
        raise RuntimeError("inference-gym is not installed")
    answers, truth = (
        runpy.run_path(str(Path(gym.origin).parent / folder / "synthetic_item_response_theory.py"))
        for folder in ("internal/datasets", "targets/ground_truth")
    )
    data = {
        "N": len(answers["CORRECT"]),
        "student": (answers["STUDENT_IDS"] + 1).tolist(),
        "question": (answers["QUESTION_IDS"] + 1).tolist(),
        "correct": answers["CORRECT"].astype(int).tolist(),
    }
    names = ["MEAN_STUDENT_ABILITY", "CENTERED_STUDENT_ABILITY", "QUESTION_DIFFICULTY"]
    means, sds = (
        np.hstack([truth[f"IDENTITY_{name}_{moment}"] for name in names])
        for moment in ("MEAN", "STANDARD_DEVIATION")
    )
    return Target("item_response", data, means, sds, [1162, 537, 790, 185])


def largest_squared_bias(summary: Row, target: Target) -> float:
    found = np.array([each["mean"] ** 2 + each["sd"] ** 2 for each in summary["variables"]])
    means, variances = target.means, target.sds**2
    # The variance of x² for a normal x, which each of these is or nearly is.
    spread = 2 * variances**2 + 4 * means**2 * variances
    return float(np.max((found - means**2 - variances) ** 2 / spread))


def search(bench: Bench, name: str) -> Row:
    target = TARGETS[name]()
    data = bench.folder / "data.json"
    data.write_text(json.dumps(target.data))
    tries = []
    for warmup in WARMUPS:
        flags = [f"--data={data}", f"--chains={CHAINS}", f"--warmup={warmup}", "--draws=1"]
        outcome, profile = sample_profiled(bench, MODELS / f"{target.model}.stan", *flags)
        summary = outcome.json()
        gradients = sum(profile[phase]["gradients_a_chain"] for phase in ("warmup", "sampling"))
        bias = largest_squared_bias(summary, target)
        tries.append({"warmup": warmup, "gradients": gradients, "bias": bias})
        if bias < LOW:
            mean = summary["gradients"] / CHAINS
            return {**tries[-1], "mean": mean, "published": target.published, "tries": tries}
    raise RuntimeError(f"the bias was never low: {tries}")


TARGETS = {"Ill-conditioned Gaussian": ill_conditioned, "Item response": item_response}


def measure(bench: Bench) -> list[Row]:
    return [attempt(name, search, bench, name) for name in TARGETS]


def markdown(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        ours = [f"**{figure(row['gradients'])}**", figure(row["mean"])]
        return [row["name"], *ours, *map(figure, row["published"])]

    header = ["Target", "manychain, in sequence", "On average", *SAMPLERS]
    return (
        f"### Gradients a chain until the bias is low, {CHAINS:,} chains\n\n"
        f"{table(header, map(cells, rows))}\n\n"
        "The average is lower because one chain of each group makes the descent for all of it."
    )
