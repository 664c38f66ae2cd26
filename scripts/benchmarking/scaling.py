"""How the time of one gradient of all chains grows, under a diagonal metric."""

from dataclasses import replace

from . import workloads
from .common import Bench, Row, attempt, figure, table
from .workloads import Workload


def logistic(chains: int, rows: int = 500, dimension: int = 20) -> Workload:
    work = workloads.logistic(chains, rows, dimension)
    # A coefficient's posterior variance is near 4 / rows.
    return replace(work, inverse_metric=[4 / rows] * dimension, step_size=0.1, warmup=2, draws=4)


def gaussian(chains: int, dimension: int = 100) -> Workload:
    work = workloads.gaussian(chains, dimension)
    variances = [width**2 for width in work.data["width"]]
    return replace(work, inverse_metric=variances, step_size=0.1, steps=20, warmup=2, draws=4)


def time_gradient(bench: Bench, work: Workload, backend: str) -> Row:
    rate = workloads.time_manychain(bench, work, backend)["marginal_rate"]
    return {"seconds": work.chains / rate}


def compare(bench: Bench, work: Workload, backend: str, base: Row) -> Row:
    if "error" in base:
        raise RuntimeError(base["error"])
    seconds = time_gradient(bench, work, backend)["seconds"]
    return {"base_seconds": base["seconds"], "seconds": seconds, "ratio": seconds / base["seconds"]}


def measure(bench: Bench) -> list[Row]:
    chains = max(1, bench.options.chains // 8)
    larger_logistic = {
        "chains": logistic(10 * chains),
        "rows": logistic(chains, rows=5000),
        "parameters": logistic(chains, dimension=200),
    }
    larger_gaussian = {"chains": gaussian(10 * chains), "parameters": gaussian(chains, 1000)}
    studies = [
        ("Logistic, 500 × 20", logistic(chains), larger_logistic),
        ("Gaussian, 100-d", gaussian(chains), larger_gaussian),
    ]
    rows = []
    for backend in bench.options.backends:
        for title, small, larger in studies:
            name = f"{title}, {chains} chains, {bench.label(backend)}"
            base = attempt(name, time_gradient, bench, small, backend)
            for size, work in larger.items():
                rows.append(attempt(f"{name}: {size}", compare, bench, work, backend, base))
    return rows


def markdown(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        times = [figure(1e6 * row[key]) for key in ("base_seconds", "seconds")]
        return [row["name"], *times, f"**{figure(row['ratio'])}×**"]

    header = ["Work: what grows", "Before", "At ten times", "Growth"]
    return (
        f"### Microseconds for one gradient of all chains\n\n{table(header, map(cells, rows))}\n\n"
        "The metric is diagonal. Growth of 10× is linear."
    )
