"""The exceptions, whose messages are those of the command line, and the warning."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._fit import Fit


class Error(Exception):
    """The base of manychain's exceptions."""

    __module__ = "manychain"


class InputError(Error, ValueError):
    """The model, the data or a setting is wrong, or no valid starting point exists."""

    __module__ = "manychain"


class RunError(Error, RuntimeError):
    """Something failed while running, such as a device, a disk or a cluster."""

    __module__ = "manychain"


class ConvergenceWarning(UserWarning):
    """A run failed its checks, or passed them with a caution."""

    __module__ = "manychain"
    # The run, if `strict=True` raised this.
    fit: "Fit | None" = None
