"""A finished run."""

import json
import os
import pathlib
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import ConvergenceWarning, InputError
from ._model import Path

if TYPE_CHECKING:
    from numpy.typing import NDArray

# A run's own files. Its folder may hold reports and exports too.
_STORED = ("zarr.json", "posterior/**/*", "sample_stats/**/*", "manychain/**/*")


class Summary(dict[str, Any]):
    """The object that `manychain sample --json` prints. As text it is the table."""

    __module__ = "manychain"
    _table = ""

    def __repr__(self) -> str:
        return self._table


class Fit(Mapping[str, "NDArray[Any]"]):
    """The draws of each of a model's variables, by name. `sample` and `load` make one."""

    __module__ = "manychain"
    # A mapping would compare arrays, which have no single truth value.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __init__(self, outcome: _native.Outcome) -> None:
        self._outcome = outcome
        self._names = dict.fromkeys(outcome.names())

    def __getitem__(self, name: str) -> "NDArray[Any]":
        """A new array: by chain, then draw, then the variable's own shape."""
        if name not in self._names:
            import difflib

            near = difflib.get_close_matches(str(name).partition("[")[0], self._names, n=1)
            hint = f"; did you mean `{near[0]}`?" if near else ""
            raise KeyError(f"the model has no variable `{name}`{hint}")
        return _to_numpy(*self._outcome.draws(name))

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return repr(self.summary())

    def __reduce__(self) -> Any:
        """By value, as the files of a stored run."""
        with tempfile.TemporaryDirectory() as scratch:
            folder = self._outcome.folder(os.path.join(scratch, "run"))
            paths = [path for part in _STORED for path in folder.glob(part) if path.is_file()]
            files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
        return _unpickle, (files,)

    def summary(self) -> Summary:
        """The estimates, the diagnostics and the verdict."""
        text, table = self._outcome.summary()
        summary = Summary(json.loads(text))
        summary._table = table.rstrip("\n")
        return summary

    def to_arviz(self) -> Any:
        """The groups `posterior` and `sample_stats`: InferenceData, or from ArviZ 1 a DataTree."""
        try:
            import arviz
            import xarray
        except ImportError as error:
            error.add_note('to_arviz needs ArviZ: pip install "manychain[arviz]"')
            raise

        statistics = {name: _to_numpy(*array) for name, array in self._outcome.statistics()}
        groups = {
            "posterior": _to_dataset(xarray, dict(self)),
            "sample_stats": _to_dataset(xarray, statistics),
        }
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**groups)
        return xarray.DataTree.from_dict(groups)

    def report(
        self, path: Path = "report.html", *, variables: str | Sequence[str] = ()
    ) -> pathlib.Path:
        """Write one HTML page with the verdict and plots, and return its path.

        `variables` chooses by name, element or pattern, as in `["mu", "theta[2]", "beta*"]`.
        """
        target = pathlib.Path(path)
        if target.suffix != ".html" and target.is_file():
            with target.open("rb") as file:
                if file.read(1) not in b"<":
                    raise InputError(f"cannot write {target}: it exists and is not an HTML page")
        patterns = [variables] if isinstance(variables, str) else list(variables)
        with tempfile.TemporaryDirectory() as scratch:
            page = self._outcome.report(patterns, os.path.join(scratch, "run"))
        target.write_text(page, encoding="utf-8")
        return target


def load(folder: Path) -> Fit:
    """Open the run that `output=` or `--output` stored, finished or not.

    Raises:
        InputError: The folder holds no run, a damaged one, or one without draws.

    Warns:
        ConvergenceWarning: The run has not converged.
    """
    fit = Fit(_native.Outcome.load(folder))
    give_warnings(fit)
    return fit


def _unpickle(files: dict[str, bytes]) -> Fit:
    folder = pathlib.Path(tempfile.mkdtemp(prefix="manychain-"))
    try:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        fit = Fit(_native.Outcome.load(folder))
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(fit, _remove, folder, os.getpid())
    return fit


def _remove(folder: pathlib.Path, owner: int) -> None:
    """A forked process has a copy of the Fit, but leaves the folder to the one that made it."""
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def give_warnings(fit: Fit, *, strict: bool = False) -> None:
    """The warning points at the line that called this function's caller."""
    summary = fit.summary()
    if not summary["converged"]:
        lines = ["The run has not converged; do not rely on its estimates.", *summary["warnings"]]
        warning = ConvergenceWarning("\n- ".join(lines))
        if strict:
            warning.fit = fit
            raise warning
        warnings.warn(warning, stacklevel=3)
    elif summary["warnings"]:
        lines = ["The run has converged, with a caution.", *summary["warnings"]]
        warnings.warn(ConvergenceWarning("\n- ".join(lines)), stacklevel=3)


def _to_numpy(values: bytearray, shape: list[int], kind: str) -> "NDArray[Any]":
    import numpy as np

    return np.frombuffer(values).reshape(shape).astype(kind, copy=False)


def _to_dataset(xarray: Any, arrays: dict[str, "NDArray[Any]"]) -> Any:
    """With the names that a stored run gives its arrays and their dimensions."""
    axes = {"chain", "draw"}
    axes |= {f"{name}_dim_{i}" for name, array in arrays.items() for i in range(array.ndim - 2)}
    variables: dict[str, Any] = {}
    coordinates: dict[str, range] = {}
    for name, array in arrays.items():
        key = name
        while key in axes or key in variables or (key != name and key in arrays):
            key += "_"
        dimensions = ["chain", "draw", *(f"{key}_dim_{i}" for i in range(array.ndim - 2))]
        variables[key] = (dimensions, array)
        coordinates |= dict(zip(dimensions, map(range, array.shape), strict=True))
    return xarray.Dataset(variables, coordinates, {"inference_library": "manychain"})
