"""Keywords, as the flags of `manychain sample`. Its parser checks their values."""

import numbers
import os
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict

from . import _native
from ._model import Path, to_json

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Options(TypedDict, total=False):
    """`None` leaves the default. `manychain sample --help` describes each."""

    chains: int | None
    warmup: int | None
    draws: int | None
    thin: int | None
    points: int | None
    seed: int | None
    init: float | Path | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None
    output: Path | None
    overwrite: bool | None
    memory: int | str | None
    sampler: str | None
    step_size: float | None
    steps: int | None
    jitter: float | None
    window: int | None
    no_transform: bool | None
    friction: float | None
    metric: "Path | ArrayLike | None"
    backend: str | None
    device: int | str | Sequence[int | str] | None
    precision: str | None
    threads: int | None
    accept: str | None


def to_flags(options: Mapping[str, object], scratch: str) -> list[str]:
    """Values that the command line takes as files are written to the folder `scratch`."""
    takes_value = {flag.replace("-", "_"): takes for flag, takes in _native.keywords()}
    flags = []
    for name, value in options.items():
        if name not in takes_value:
            raise TypeError(_unexpected(name, list(takes_value)))
        flag = "--" + name.replace("_", "-")
        if value is None:
            continue
        if takes_value[name]:
            flags.append(f"{flag}={_to_word(name, value, scratch)}")
        elif getattr(value, "shape", ()) != () or value not in (True, False):
            raise TypeError(f"{name} must be True or False, not {value!r}")
        elif value:
            flags.append(flag)
    return flags


def _to_word(name: str, value: object, scratch: str) -> str:
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    if getattr(value, "shape", None) == ():
        scalar: Any = value
        value = scalar.item()
    if name in ("init", "metric") and not isinstance(value, numbers.Real):
        path = os.path.join(scratch, f"{name}.json")
        with open(path, "w", encoding="utf-8") as file:
            file.write(to_json(value if name == "init" else {"inv_metric": value}))
        return path
    if name == "output":
        raise TypeError(f"output must be a path, not {type(value).__name__}")
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        # A count may be written as 1e4.
        return repr(float(value)).removesuffix(".0")
    return str(value)


def without_scratch(message: str, scratch: str) -> str:
    """Calls each file of `to_flags` by its keyword, since the user never saw it."""
    return re.sub(re.escape(scratch + os.sep) + r"(\w+)\.json(:\d+)*", r"\1", message)


def _unexpected(name: str, known: list[str]) -> str:
    import difflib

    near = difflib.get_close_matches(name, known, n=1, cutoff=0.7)
    hint = f"did you mean {near[0]!r}?" if near else f"it takes {', '.join(known)}"
    return f"sample() got an unexpected keyword argument {name!r}; {hint}"
