"""What an iteration asks of the device, on the 100-d Gaussian with everything else left to adapt."""

from .common import Bench, Row, attempt, figure, sample_profiled, table

COUNTS = ("dispatches", "bytes_read", "blocking_waits")


def count(bench: Bench, device: int, flags: list[str]) -> Row:
    place = ["--backend=gpu", f"--device={device}", f"--chains={bench.options.chains}"]
    return sample_profiled(bench, "gauss100", *place, *flags)[1]


def measure(bench: Bench) -> list[Row]:
    if bench.adapter is None or "gpu" not in bench.options.backends:
        return []
    runs = {
        "Every draw kept": ["--draws=64"],
        "`--thin 16`": ["--draws=8", "--thin=16"],
        "`--accept host`": ["--draws=16", "--accept=host"],
    }
    device = bench.adapter["index"]
    return [attempt(name, count, bench, device, flags) for name, flags in runs.items()]


def markdown(rows: list[Row]) -> str:
    def cells(row: Row, phase: str) -> list[str]:
        iterations = row[phase]["iterations"]
        dispatches, read, waits = (row[phase][key] / iterations for key in COUNTS)
        return [row["name"], phase, str(iterations), *map(figure, (dispatches, read / 1e6, waits))]

    header = ["Run", "Phase", "Iterations", "Dispatches", "MB read back", "Blocking waits"]
    lines = [cells(row, phase) for row in rows for phase in ("warmup", "sampling")]
    return f"### The device's work for each iteration\n\n{table(header, lines)}"
