"""What Python and Dask cost: the same run by the command, by the package, and on two workers.

The package must be installed, with Dask, from the same source as the command.
"""

import json
import os
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import process

from .common import Bench, Row, attempt, figure, table
from .workloads import MODELS, logistic

CHAINS = 256
THREADS = 2
# The length of the run that Python's cost is measured on.
FEW_SECONDS = 3


def by_command(bench: Bench, options: Row) -> float:
    flags = [f"--{name}={value}" for name, value in options.items() if name != "model"]
    outcome = process.run(bench.options.binary, "sample", options["model"], "--json", *flags)
    outcome.json()
    return outcome.seconds


def lasting(bench: Bench, seconds: float) -> Row:
    """A run with its own warm-up, and with draws enough to take the command about this long."""
    data = bench.folder / "data.json"
    data.write_text(json.dumps(logistic(CHAINS, rows=5000).data))
    run = {"model": str(MODELS / "logistic.stan"), "data": str(data), "backend": "cpu", "seed": 1}
    run |= {"chains": CHAINS, "threads": THREADS}
    short, long = (by_command(bench, run | {"draws": draws}) for draws in (20, 220))
    a_draw = max(long - short, long / 10) / 200
    return run | {"draws": max(20, 20 + round((seconds - short) / a_draw))}


def compare(bench: Bench, run: Row, other: Callable[[Row], float]) -> Row:
    """Medians of timings that alternate, so that a change in the machine's load hits both."""
    pairs = [(by_command(bench, run), other(run)) for _ in range(bench.options.repeats)]
    command, seconds = map(statistics.median, zip(*pairs, strict=True))
    return {"draws": run["draws"], "command_seconds": command, "seconds": seconds}


def whole_script(run: Row) -> float:
    script = f"import json, manychain; print(json.dumps(manychain.sample(**{run!r}).summary()))"
    outcome = process.run(sys.executable, "-c", script)
    outcome.json()
    return outcome.seconds


def call(workers: int, folder: Path | None = None) -> Callable[[Row], float]:
    stored = {"output": str(folder), "overwrite": True} if folder else {}
    # The package may be on PYTHONPATH, so that is extended and not replaced.
    paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]

    def seconds(run: Row) -> float:
        command = [sys.executable, "-m", __name__, workers, json.dumps(run | stored)]
        outcome = process.run(*command, environment={"PYTHONPATH": os.pathsep.join(paths)})
        return float(outcome.json())

    return seconds


def measure(bench: Bench) -> list[Row]:
    if process.run(sys.executable, "-c", "import manychain, distributed").code != 0:
        return [{"name": "Python", "error": 'install the package: pip install ".[dask]"'}]
    short, long = lasting(bench, FEW_SECONDS), lasting(bench, bench.options.cluster_seconds)
    cases = [
        ("`manychain.sample`", short, call(0), 1 / 1.05),
        ("A whole Python script", short, whole_script, 1 / 1.05),
        ("Two workers", long, call(THREADS), 0.85),
        ("Two workers, with `output=`", long, call(THREADS, bench.folder / "run"), 0.85),
    ]
    return [
        attempt(name, compare, bench, run, other) | {"target": target}
        for name, run, other, target in cases
    ]


def markdown(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        times = [row["command_seconds"], row["seconds"]]
        return [
            row["name"],
            *map(figure, times),
            f"{times[0] / times[1]:.1%}",
            f"{row['target']:.1%}",
        ]

    header = ["Run by", "The command, s", "This, s", "Share of its throughput", "Target"]
    title = f"### Python and Dask, beside the command with {THREADS} threads"
    return f"{title}\n\n{table(header, map(cells, rows))}"


def time_call(workers: int, run: Any) -> float:
    """Starting the cluster is not counted. Each of its workers has one thread."""
    import manychain

    def timed(client: Any) -> float:
        began = time.perf_counter()
        manychain.sample(**run, client=client)
        return time.perf_counter() - began

    if not workers:
        return timed(None)
    import distributed

    del run["threads"]
    place = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **place) as cluster,
        distributed.Client(cluster) as client,
    ):
        return timed(client)


if __name__ == "__main__":
    print(time_call(int(sys.argv[1]), json.loads(sys.argv[2])))
