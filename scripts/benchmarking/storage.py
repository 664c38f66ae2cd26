"""What `--output` costs in time and memory, beside a plain file of the same size.

Both go to the temporary folder, so TMPDIR chooses the disk. Each takes about 9 GB at 4,096 chains.
"""

import os
import shutil
import statistics
import time
from pathlib import Path

from .common import Bench, Row, attempt, figure, sample_profiled, table

DRAWS = 2500
BLOCK = 1 << 20


def time_plain_file(path: Path, size: int) -> float:
    """The file is synced to disk, as the store's files are."""
    block = os.urandom(BLOCK)
    began = time.perf_counter()
    with path.open("wb", buffering=0) as file:
        for _ in range(0, size, BLOCK):
            file.write(block)
        os.fsync(file.fileno())
    seconds = time.perf_counter() - began
    path.unlink()
    return seconds


def time_sampling(bench: Bench, *flags: object) -> tuple[float, float]:
    """The seconds of the sampling phase, and the peak megabytes of the whole process."""
    size = [f"--chains={bench.options.chains}", f"--draws={DRAWS}"]
    outcome, profile = sample_profiled(bench, "gauss100", "--backend=cpu", *size, *flags)
    return profile["sampling"]["seconds"], outcome.peak_megabytes


def compare(bench: Bench, flags: list[str]) -> Row:
    store, tries = bench.folder / "stored.zarr", []
    for _ in range(bench.options.repeats):
        alone, alone_peak = time_sampling(bench, *flags)
        stored, stored_peak = time_sampling(bench, *flags, f"--output={store}")
        size = sum(file.stat().st_size for file in store.rglob("*") if file.is_file())
        shutil.rmtree(store)
        tries.append(
            {
                "bytes": size,
                "seconds": alone,
                "stored_seconds": stored,
                "plain_seconds": time_plain_file(bench.folder / "plain", size),
                "peak_megabytes": alone_peak,
                "stored_peak_megabytes": stored_peak,
            }
        )
    return {key: statistics.median(each[key] for each in tries) for key in tries[0]}


def measure(bench: Bench) -> list[Row]:
    # The second leaves a core to the writer, and samples for longer than the disk needs.
    spare = ["--thin=4", f"--threads={max(1, bench.cores - 1)}"]
    runs = {"Defaults": [], "`--thin 4`, with a core to spare": spare}
    return [attempt(name, compare, bench, flags) for name, flags in runs.items()]


def markdown(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        times = [row["seconds"], row["stored_seconds"], row["plain_seconds"]]
        return [
            row["name"],
            figure(row["bytes"] / 1e9),
            *map(figure, times),
            f"{times[2] / times[1]:.0%}",
            f"{figure(row['peak_megabytes'])} / {figure(row['stored_peak_megabytes'])}",
        ]

    header = ["Run", "GB", "Sampling, s", "Sampling and storing, s", "Plain file, s"]
    header += ["Share of its speed", "Peak MB, without / with the store"]
    return f"### Storing {DRAWS:,} draws a chain\n\n{table(header, map(cells, rows))}"
