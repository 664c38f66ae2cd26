"""Time BlackJAX on a workload, in each tiling of its chains, with compilation left out.

The layout is pmap over devices (on a CPU, one a core), lax.map over tiles of chains, scan over
iterations and vmap within a tile. Unlike manychain it keeps no draws.
Arguments: the workload as a JSON file, JAX's platform, the repeats.
"""

import json
import math
import sys
import time
from pathlib import Path
from typing import Any

import blackjax
import jax
import jax.numpy as jnp

from .common import Row
from .workloads import Workload

TILES = (64, 256)


def log_density_of(work: Workload) -> Any:
    if work.model == "gaussian":
        precision = jnp.asarray(work.data["width"]) ** -2
        return lambda x: -0.5 * jnp.sum(precision * x * x)
    predictors, outcomes = jnp.asarray(work.data["X"]), jnp.asarray(work.data["y"])
    signed = predictors * (2.0 * outcomes - 1.0)[:, None]
    return lambda beta: jnp.sum(jax.nn.log_sigmoid(signed @ beta)) - 0.5 * jnp.sum(beta * beta)


def time_tiling(work: Workload, tile: int, repeats: int) -> Row:
    log_density, kernel = log_density_of(work), blackjax.hmc.build_kernel()
    dimension, iterations = work.data["D"], work.warmup + work.draws
    metric = jnp.asarray(work.inverse_metric or [1.0] * dimension)

    def transition(key: Any, state: Any) -> Any:
        step_key, kernel_key = jax.random.split(key)
        factor = jax.random.uniform(step_key, minval=1 - work.jitter, maxval=1 + work.jitter)
        step_size = factor * work.step_size
        state, info = kernel(kernel_key, state, log_density, step_size, metric, work.steps)
        return state, info.is_accepted

    def iterate(states: Any, key: Any) -> Any:
        states, accepted = jax.vmap(transition)(jax.random.split(key, tile), states)
        return states, accepted.mean()

    def run_tile(key: Any) -> Any:
        start_key, chain_key = jax.random.split(key)
        starts = work.radius * jax.random.uniform(start_key, (tile, dimension), minval=-1)
        states = jax.vmap(lambda start: blackjax.hmc.init(start, log_density))(starts)
        states, accepted = jax.lax.scan(iterate, states, jax.random.split(chain_key, iterations))
        return states.position, accepted[work.warmup :].mean()

    # Chains that do not fill the tiles are rounded up, and BlackJAX is credited for them all.
    devices = jax.local_device_count()
    shape = (devices, math.ceil(work.chains / (devices * tile)))
    keys = jax.random.split(jax.random.key(1), shape)
    compiled = jax.pmap(lambda keys: jax.lax.map(run_tile, keys)).lower(keys).compile()
    seconds = math.inf
    for _ in range(repeats):
        began = time.perf_counter()
        _, accepted = jax.block_until_ready(compiled(keys))
        seconds = min(seconds, time.perf_counter() - began)
    gradients = math.prod(shape) * tile * iterations * work.steps
    return {"tile": tile, "rate": gradients / seconds, "acceptance_rate": float(accepted.mean())}


def main(workload: str, platform: str, repeats: str) -> None:
    if jax.default_backend() != platform:
        print("[]")
        return
    work = Workload(**json.loads(Path(workload).read_text()))
    whole = math.ceil(work.chains / jax.local_device_count())
    tiles = [tile for tile in TILES if tile < whole] + [whole]
    print(json.dumps([time_tiling(work, tile, int(repeats)) for tile in tiles]))


if __name__ == "__main__":
    main(*sys.argv[1:])
