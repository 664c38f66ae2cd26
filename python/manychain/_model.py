"""A model and its data, as the files that the command line would read."""

import csv
import json
import numbers
import os
import sys
from collections.abc import Mapping, Sequence, ValuesView
from typing import Any, Protocol, TypeAlias

from . import _native
from ._errors import InputError

Path: TypeAlias = str | os.PathLike[str]


class Table(Protocol):
    """A pandas DataFrame."""

    def to_csv(self, *, index: bool, na_rep: str) -> str: ...


Source: TypeAlias = Path | Mapping[str, Any] | Table
Data: TypeAlias = Source | Sequence[Source] | None


def open_model(model: Path, data: Data) -> _native.Model:
    # Every model has a brace, and hardly any file's name does.
    if isinstance(model, str) and ("{" in model or "\n" in model) and not os.path.exists(model):
        opened = _native.Model.from_text("model", model)
    elif isinstance(model, str | os.PathLike):
        opened = _native.Model.open(model)
    else:
        raise TypeError(f"model must be a path or source text, not {type(model).__name__}")

    sources = [] if data is None else data if isinstance(data, list | tuple) else [data]
    for number, source in enumerate(sources):
        name = f"data[{number}]" if len(sources) > 1 else "data"
        if isinstance(source, str | os.PathLike):
            opened = opened.with_file(source)
        elif isinstance(source, Mapping):
            opened = opened.with_text(name, to_json(source))
        elif _is_data_frame(source):
            table: Any = source
            opened = opened.with_text(f"{name}.csv", _to_csv(name, table))
        else:
            raise TypeError(
                f"{name} must be a path, a dict or a DataFrame, not {type(source).__name__}"
            )
    return opened


def _is_data_frame(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)


def _to_csv(source: str, table: Any) -> str:
    """Leaves the reader nothing to guess: which row is the header, or what separates the cells."""
    table = table.loc[:, [isinstance(name, str) for name in table.columns]]
    if table.columns.empty:
        raise InputError(
            f'{source}: no column has a name; to pass the table as a matrix, use {{"X": table}}'
        )
    if table.columns.has_duplicates:
        name = table.columns[table.columns.duplicated()][0]
        raise InputError(f"{source}: several columns are called `{name}`")
    # A float32 must keep its value, which its own shortest decimal would not.
    wide = {name: "float64" for name, kind in table.dtypes.items() if kind.kind == "f"}
    style = {"na_rep": "NA", "quoting": csv.QUOTE_NONNUMERIC, "lineterminator": "\n"}
    return f"sep=,\n{table.astype(wide).to_csv(index=False, **style)}"


def to_json(value: Any) -> str:
    """CmdStan's JSON. What is no number becomes text, which is an error only if a model reads it."""
    if value is None or type(value) in (bool, int, float):
        return json.dumps(value)
    if isinstance(value, Mapping):
        fields = (f"{json.dumps(str(name))}:{to_json(field)}" for name, field in value.items())
        return "{" + ",".join(fields) + "}"
    if isinstance(value, str | bytes):
        return json.dumps(str(value))
    if isinstance(value, Sequence | ValuesView):
        if set(map(type, value)) <= {bool, int, float}:
            return json.dumps(list(value))
        return "[" + ",".join(map(to_json, value)) + "]"
    if hasattr(value, "__array__"):
        return _array_json(value)
    if isinstance(value, numbers.Real):
        return json.dumps(float(value))
    return json.dumps(str(value))


def _array_json(value: Any) -> str:
    # Importing NumPy takes longer than a small run, so it waits until there is an array.
    import numpy as np

    array = np.asarray(value)
    missing = np.zeros(0, bool)
    if isinstance(value, np.ma.MaskedArray):
        missing = np.ma.getmaskarray(value)
    elif hasattr(value, "isna"):
        missing = np.asarray(value.isna(), bool)
    if array.dtype.kind in "biuf":
        values = array.astype(np.float64, copy=False).tobytes()
        return _native.array_json(array.shape, values, missing.tobytes())
    if array.dtype.kind == "V":
        return json.dumps("an array of records")
    # Dates and durations would otherwise turn into counts of nanoseconds.
    cells = (array if array.dtype.kind == "O" else array.astype(str)).astype(object)
    if missing.size:
        cells[missing] = None
    return to_json(cells.tolist())
