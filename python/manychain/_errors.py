"""The exceptions, whose messages are those of the command line, and the warning."""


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
    """A run failed its checks, so its estimates should not be relied on."""

    __module__ = "manychain"
