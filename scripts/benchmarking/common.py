"""What the parts of the benchmark share."""

import argparse
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import process

# One measurement, as it appears in the JSON output.
Row = dict[str, Any]


@dataclass(frozen=True)
class Bench:
    options: argparse.Namespace
    folder: Path
    cores: int
    # As `manychain devices` lists it; a real GPU if there is one.
    adapter: Row | None

    @property
    def has_real_gpu(self) -> bool:
        return self.adapter is not None and not self.adapter["software"]

    def label(self, backend: str) -> str:
        if backend == "cpu":
            return "CPU"
        return "GPU" if self.has_real_gpu else "software adapter"


def run_peer(module: str, *arguments: object, **environment: str) -> Any:
    """Run a module of this package in its own process, so that no threads or memory linger."""
    command = [sys.executable, "-m", f"{__package__}.{module}", *arguments]
    environment["PYTHONPATH"] = str(Path(__file__).parents[1])
    return process.run(*command, environment=environment).json()


def sample_profiled(bench: Bench, model: object, *flags: object) -> tuple[process.Outcome, Row]:
    """A run that has succeeded, and its profile."""
    path = bench.folder / "profile.json"
    command = [bench.options.binary, "sample", model, "--json", "--seed=1", f"--profile={path}"]
    outcome = process.run(*command, *flags)
    outcome.json()
    return outcome, json.loads(path.read_text())


def attempt(name: str, measure: Callable[..., Row], *arguments: object) -> Row:
    """A named measurement, or the reason that it failed."""
    print(f"measuring {name}", file=sys.stderr, flush=True)
    try:
        return {"name": name, **measure(*arguments)}
    except RuntimeError as error:
        return {"name": name, "error": str(error)}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, rule, *rows])


def figure(value: float) -> str:
    """Three significant digits, or all those before the point."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"
