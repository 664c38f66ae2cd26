"""Runs on a Dask cluster of two processes on this machine."""

import os
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import distributed
import numpy as np
import pytest
import xarray
from support import DATA, MODEL, assert_same_draws, command, interrupted_once_drawing, unconverged

import manychain
from manychain import _dask

pytestmark = unconverged

FIXED: dict[str, Any] = {
    "chains": 40,
    "warmup": 0,
    "draws": 300,
    "seed": 1,
    "backend": "cpu",
    "sampler": "hmc",
    "step_size": 0.2,
    "steps": 5,
    "metric": "unit",
}
TUNED: dict[str, Any] = {"chains": 40, "warmup": 30, "draws": 100, "seed": 2, "backend": "cpu"}


@pytest.fixture(scope="module")
def cluster() -> Iterator[Any]:
    place = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **place) as cluster:
        yield cluster


@pytest.fixture
def client(cluster: Any) -> Iterator[Any]:
    with distributed.Client(cluster) as client:
        cluster.scale(2)
        client.wait_for_workers(2, timeout=120)
        yield client


def test_one_worker_and_two_give_the_draws_of_one_process(cluster: Any) -> None:
    alone = manychain.sample(MODEL, DATA, **FIXED)
    with distributed.Client(cluster) as client:
        for workers, note in [(1, "One worker runs"), (2, "2 workers run")]:
            cluster.scale(workers)
            client.wait_for_workers(workers, timeout=120)
            shared = manychain.sample(MODEL, DATA, client=client, **FIXED)
            assert any(line.startswith(note) for line in shared.summary()["notes"])
            assert_same_draws(shared, alone)
        assert not any(client.run(lambda: len(_dask._runs)).values())


def test_tuning_is_shared_and_the_stored_run_is_an_ordinary_one(
    client: Any, tmp_path: Path
) -> None:
    alone, folder = manychain.sample(MODEL, DATA, **TUNED), tmp_path / "run.zarr"
    shared = manychain.sample(MODEL, DATA, client=client, output=folder, **TUNED)
    for key in ("step_size", "variables", "ebfmi", "gradients", "warnings"):
        assert shared.summary()[key] == alone.summary()[key]
    np.testing.assert_array_equal(xarray.open_datatree(folder)["posterior/m"], alone["m"])
    assert command("resume", folder, "--draws=120").returncode == 0
    assert_same_draws(
        manychain.load(folder), manychain.sample(MODEL, DATA, **TUNED | {"draws": 120})
    )


MIXTURE = """model {
  for (i in 1:4) { z[i] ~ dbern(p); y[i] ~ dnorm(mu * z[i], 1) }
  p ~ dbeta(2, 2); mu ~ dnorm(2, 1)
}"""
# Nothing bounds the count, so it cannot be summed out.
COUNT = "model { rate ~ dgamma(5, 1); n ~ dpois(rate); k ~ dbin(0.4, n) }"
METHODS = {
    "gibbs": (MODEL, DATA, {"sampler": "gibbs"}),
    "summed out": (MIXTURE, {"y": [0, 2, 3, -1]}, {}),
    "gibbs within hmc": (COUNT, {"k": 3}, {}),
    "own scale": (MODEL, DATA, {"no_transform": True}),
    "window": (MODEL, DATA, {"sampler": "hmc", "steps": 6, "window": 3}),
}


@pytest.mark.parametrize("method", METHODS)
def test_other_methods_give_the_draws_of_one_process(
    client: Any, method: str, tmp_path: Path
) -> None:
    model, data, options = METHODS[method]
    options = TUNED | {"warmup": 6, "draws": 70} | options
    shared = manychain.sample(model, data, client=client, output=tmp_path / "run", **options)
    assert_same_draws(shared, manychain.sample(model, data, **options))


def kill_once(client: Any, stage: str, at_round: int, mark: Path) -> None:
    """The worker with the second share dies when its task of this round reaches this stage."""

    class Killer(distributed.WorkerPlugin):
        def transition(self, key: Any, start: str, finish: str, **_: object) -> None:
            if key[1:] == (at_round, 1) and finish == stage and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)

    client.register_plugin(Killer(), name="killer")


def test_a_worker_that_is_killed_in_warm_up_loses_no_chain(client: Any, tmp_path: Path) -> None:
    kill_once(client, "executing", 10, tmp_path / "killed")
    shared = manychain.sample(MODEL, DATA, client=client, **TUNED)
    assert (tmp_path / "killed").exists()
    assert_same_draws(shared, manychain.sample(MODEL, DATA, **TUNED))


def test_a_worker_that_is_killed_after_writing_repeats_no_draw(client: Any, tmp_path: Path) -> None:
    # Four rounds plan, load and check the precision; the sixth is the second batch of draws.
    kill_once(client, "memory", 6, tmp_path / "killed")
    manychain.sample(MODEL, DATA, client=client, output=tmp_path / "run", **FIXED)
    assert (tmp_path / "killed").exists()
    shared = manychain.load(tmp_path / "run")
    assert_same_draws(shared, manychain.sample(MODEL, DATA, **FIXED))
    assert len(np.unique(shared["mu"], axis=0)) == FIXED["chains"]


def test_ctrl_c_stops_the_workers_and_keeps_the_draws(client: Any, tmp_path: Path) -> None:
    endless, folder = FIXED | {"draws": 10**6, "thin": 20}, tmp_path / "run"
    with interrupted_once_drawing(folder):
        manychain.sample(MODEL, DATA, client=client, output=folder, **endless)
    busy = client.run(lambda dask_worker: dask_worker.state.executing_count)
    assert not any(busy.values())
    kept = manychain.load(folder)
    assert_same_draws(
        kept, manychain.sample(MODEL, DATA, **endless | {"draws": len(kept["mu"][0])})
    )


def test_workers_can_run_shaders(client: Any) -> None:
    options = FIXED | {"backend": "gpu", "draws": 10}
    shared = manychain.sample("gauss2", client=client, **options)
    assert shared.summary()["backend"] == "gpu"
    assert_same_draws(shared, manychain.sample("gauss2", **options))


@pytest.mark.parametrize("sampler", ["grid", "importance", "rejection", "sir", "smc"])
def test_a_sampler_without_chains_is_refused(client: Any, sampler: str) -> None:
    with pytest.raises(manychain.InputError, match=f"{sampler}.* cannot run on a cluster"):
        manychain.sample("gauss2", sampler=sampler, client=client)
