"""Simulates the data of the models in examples/jags, and writes it beside them."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

FOLDER = Path(__file__).resolve().parent.parent / "examples" / "jags"

Data = dict[str, Any]


def logistic(x: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(1 / (1 + np.exp(-x)))


def growth(random: Generator) -> Data:
    age = np.arange(7, 42, 7)
    level, slope = random.normal(240, 14, (30, 1)), random.normal(6, 0.7, (30, 1))
    weight = random.normal(level + slope * (age - age.mean()), 6).round()
    return {"N": 30, "T": 5, "age": age, "weight": weight}


def germination(random: Generator) -> Data:
    warm, wet, sown = np.arange(32) % 2, np.arange(32) // 16, random.integers(30, 80, 32)
    p = logistic(random.normal(-0.5 + 0.9 * warm + 0.4 * wet, 0.7))
    return {"N": 32, "warm": warm, "wet": wet, "sown": sown, "germinated": random.binomial(sown, p)}


def failures(random: Generator) -> Data:
    hours = random.uniform(2, 60, 20)
    return {"N": 20, "hours": hours, "failures": random.poisson(hours * random.gamma(1.5, 0.4, 20))}


def mixture(random: Generator) -> Data:
    return {"N": 100, "y": random.normal(4.0 * (random.random(100) < 0.4), 1)}


def survival(random: Generator) -> Data:
    treated, age = np.arange(120) % 2, random.normal(0, 1, 120)
    time = (random.exponential(1, 120) / np.exp(-3 - 0.7 * treated + 0.4 * age)) ** (1 / 1.5)
    followed = random.uniform(6, 18, 120).round(1)
    censored = time > followed
    time[censored] = np.nan
    return {
        "N": 120,
        "treated": treated,
        "age": age,
        "followed": followed,
        "censored": censored,
        "time": time,
    }


def missing(random: Generator) -> Data:
    z = random.normal(0, 1, 100)
    x = random.normal(3 + 0.8 * z, 1)
    y = random.normal(20 + 2 * x - z, 1.5)
    x[random.choice(100, 15, replace=False)] = np.nan
    y[random.choice(100, 8, replace=False)] = np.nan
    return {"N": 100, "z": z, "x": x, "y": y}


def change_point(random: Generator) -> Data:
    return {"N": 80, "count": random.poisson(np.where(np.arange(80) < 33, 3.2, 1.0))}


def claims(random: Generator) -> Data:
    x = random.normal(0.5, 0.6, (200, 1)) + random.normal(0, 0.6, (200, 5))
    x[:, 0] = 1
    exposure = random.uniform(0.5, 3, 200)
    mean = exposure * np.exp(x @ [0.5, 0.4, -0.3, 0.2, 0])
    counts = random.negative_binomial(3, 3 / (3 + mean))
    return {"N": 200, "K": 5, "X": x, "exposure": exposure, "claims": counts}


def multivariate(random: Generator) -> Data:
    factor = np.array([[1, 0, 0], [1.2, 1.5, 0], [-0.3, 0.2, 0.7]])
    return {"N": 50, "R": np.eye(3), "y": [5, -2, 1] + random.normal(0, 1, (50, 3)) @ factor.T}


def state_space(random: Generator) -> Data:
    state = np.zeros(60)
    for t in range(1, 60):
        state[t] = random.normal(0.6 * state[t - 1], 0.4)
    return {"N": 60, "count": random.poisson(np.exp(3.2 + state))}


def occupancy(random: Generator) -> Data:
    forest = random.normal(0, 1, 100)
    present = random.random(100) < logistic(0.3 + forest)
    seen = (random.random((100, 4)) < 0.35) & present[:, None]
    return {"N": 100, "J": 4, "forest": forest, "seen": seen}


def robust(random: Generator) -> Data:
    age = np.sort(random.uniform(1, 30, 40)).round(1)
    length = np.exp(1 - 0.5 * 0.87**age + 0.03 * random.standard_t(4, 40))
    return {"N": 40, "age": age, "length": length}


def choices(random: Generator) -> Data:
    income, voters = random.normal(1, 1, 30), random.integers(40, 120, 30)
    weight = np.exp([0, 0.4, -0.5, 0.1] + np.outer(income, [0, -0.3, 0.6, 0.2]))
    votes = random.multinomial(voters, weight / weight.sum(axis=1, keepdims=True))
    return {"N": 30, "K": 4, "income": income, "voters": voters, "votes": votes}


def ratings(random: Generator) -> Data:
    quality = random.normal(0, 1, 120)
    rating = 1 + np.searchsorted([-1, 0.1, 1.2], random.normal(0.8 * quality, 1))
    return {"N": 120, "quality": quality, "rating": rating}


MODELS: list[Callable[[Generator], Data]] = [
    growth,
    germination,
    failures,
    mixture,
    survival,
    missing,
    change_point,
    claims,
    multivariate,
    state_space,
    occupancy,
    robust,
    choices,
    ratings,
]


def plain(value: NDArray[np.float64]) -> object:
    """Nested lists of short numbers, with None for a missing one."""
    if value.ndim > 0:
        return [plain(item) for item in value]
    if np.isnan(value):
        return None
    return int(value) if value == int(value) else round(float(value), 3)


def main() -> None:
    for seed, simulate in enumerate(MODELS):
        data = simulate(np.random.default_rng(seed))
        lines = [f' "{name}": {json.dumps(plain(np.asarray(data[name], float)))}' for name in data]
        (FOLDER / f"{simulate.__name__}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
