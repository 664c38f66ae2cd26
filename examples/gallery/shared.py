"""What the examples share: running `manychain`, printing a comparison, and saving a figure."""

import argparse
import csv
import io
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

Array = NDArray[np.float64]

HERE = Path(__file__).resolve().parent
BLUE, ORANGE, GREEN, RED, GREY, INK = [
    "#24598f",
    "#d0741c",
    "#1b8f80",
    "#c62f3b",
    "#9aa5b1",
    "#1c2530",
]
PALE = "#a9c4e0"

mpl.rcParams.update(
    {
        "font.size": 11,
        "axes.titlesize": 11.5,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "legend.fontsize": 10,
        "lines.markersize": 4,
    }
)

_parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
_parser.add_argument("folder", nargs="?", type=Path, default=Path(), help="for the figure")
_folder: Path = _parser.parse_args().folder


def manychain(*words: object, **flags: object) -> str:
    """The command's output. `step_size=0.1` is `--step-size=0.1`, and a dict becomes a file."""
    command = shutil.which(os.environ.get("MANYCHAIN", "manychain"))
    if command is None:
        sys.exit("Put manychain on the PATH, or set MANYCHAIN to its path.")
    line = [os.path.abspath(command), *map(str, words)]
    with tempfile.TemporaryDirectory() as scratch:
        for name, value in flags.items():
            flag = "--" + name.replace("_", "-")
            if isinstance(value, dict):
                file = Path(scratch, f"{name}.json")
                file.write_text(json.dumps(value, default=np.ndarray.tolist))
                value = file
            line.append(flag if value is True else f"{flag}={value}")
        done = subprocess.run(line, cwd=HERE, capture_output=True, encoding="utf-8", check=False)
    if done.returncode != 0:
        sys.exit(f"{' '.join(line)} failed:\n{done.stderr}")
    return done.stdout


def columns(table: str) -> dict[str, Array]:
    """The columns of a CSV table of numbers, by name."""
    header, _, rows = table.partition("\n")
    values = np.loadtxt(io.StringIO(rows), delimiter=",", ndmin=2)
    return dict(zip(next(csv.reader([header])), values.T, strict=True))


@dataclass(frozen=True)
class Run:
    """What `sample --json` printed, and each variable's draws by chain if they were kept."""

    summary: dict[str, Any]
    draws: dict[str, Array]

    def __getitem__(self, name: str) -> dict[str, Any]:
        variables: list[dict[str, Any]] = self.summary["variables"]
        return {variable["name"]: variable for variable in variables}[name]

    @property
    def acceptance(self) -> float:
        return float(self.summary["acceptance_rate"])

    @property
    def verdict(self) -> str:
        return "converged" if self.summary["converged"] else "not converged"

    def mean(self, name: str) -> str:
        """The mean with its Monte Carlo standard error."""
        return with_error(self[name]["mean"], self[name]["mcse"])


def summarise(model: str, **flags: object) -> Run:
    """Samples a bundled model, or a file in this folder."""
    return Run(
        json.loads(manychain("sample", model, json=True, seed=1, backend="cpu", **flags)), {}
    )


def sample(model: str, **flags: object) -> Run:
    """As `summarise`, and keeps the draws."""
    with tempfile.TemporaryDirectory() as scratch:
        store = Path(scratch, "run")
        summary = summarise(model, output=store, **flags).summary
        table = columns(manychain("export", store))
    return Run(summary, {name: x.reshape(summary["chains"], -1) for name, x in table.items()})


def with_error(value: float, error: float | None) -> str:
    if not error:
        return f"{value:.6f}"
    digits = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def show(header: Sequence[str], rows: Sequence[Sequence[object]], digits: int = 3) -> None:
    """Prints a table."""
    lines = [
        [f"{cell:.{digits}f}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in [header, *rows]
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for name, *cells in lines:
        print(name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="   ")
    print()


def beta_density(x: Array, a: float, b: float) -> Array:
    return x ** (a - 1) * (1 - x) ** (b - 1) * math.gamma(a + b) / math.gamma(a) / math.gamma(b)


def panels(rows: int, across: int, height: float = 3.6, **options: Any) -> tuple[Any, Any]:
    """A figure and its axes."""
    figure = Figure(figsize=(10, height), dpi=100, layout="constrained")
    return figure, figure.subplots(rows, across, **options)


def ellipses(axes: Any, correlation: float) -> None:
    """The contours at 1 and 2 sd of two correlated unit normals."""
    angle, lag = np.linspace(0, 2 * np.pi, 200), np.arccos(correlation)
    for radius in (1, 2):
        axes.plot(radius * np.cos(angle), radius * np.cos(angle + lag), color=GREY, lw=1)
    axes.set(aspect="equal", xlim=(-2.4, 2.4), ylim=(-2.4, 2.4), xlabel="$x_1$", ylabel="$x_2$")


def histogram(axes: Any, draws: Array, edges: Array, **style: Any) -> None:
    """Scaled by all the draws, also those beyond the edges, so that it compares with a density."""
    heights = np.histogram(draws, edges)[0] / draws.size / np.diff(edges)
    axes.stairs(heights, edges, **{"color": PALE, "fill": True, **style})


def save(figure: Any) -> None:
    """Writes a PNG of the script's name, with a palette to keep it small."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    path = _folder / f"{Path(sys.argv[0]).stem}.png"
    _folder.mkdir(parents=True, exist_ok=True)
    image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )
    print(f"Wrote {path}")
