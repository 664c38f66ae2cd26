"""Starts a run on a thread of its own, and attends to it from this one."""

import contextlib
import tempfile
import time
from typing import TYPE_CHECKING, Unpack

from . import _native
from ._errors import Error
from ._fit import Fit, give_warnings
from ._model import Data, Path, open_model
from ._options import Options, to_flags, without_scratch
from ._progress import Progress

if TYPE_CHECKING:
    from distributed import Client

    from ._dask import Courier

# Python sees a signal only between calls of the extension, so no call waits longer than this.
_PATIENCE = 0.05
# Compiling cannot be interrupted. After these seconds it is left to end by itself.
_COMPILER_PATIENCE = 0.5


def sample(
    model: Path,
    data: Data = None,
    *,
    client: "Client | None" = None,
    progress: bool | None = None,
    strict: bool = False,
    **options: Unpack[Options],
) -> Fit:
    """Compile a model and draw from its posterior.

    Args:
        model: A Stan or JAGS file, its source text, or the name of a bundled model.
        data: A JSON, R dump or CSV file; a dict of numbers, lists, arrays and pandas columns;
            a DataFrame; or a list of these.
        client: A Dask client, whose workers then share the chains.
        progress: Whether to show progress and notes. By default notes always show, and progress
            does in a terminal or a notebook.
        strict: Whether to raise the warning below. Its attribute `fit` is then the run.
        **options: The flags of `manychain sample`, as in `chains=4096, step_size=0.1`. `init` may
            also be a dict or a list of dicts, and `metric` the inverse mass matrix or its diagonal.

    Raises:
        InputError: The model, the data or an option is wrong.
        RunError: A device, the disk or the cluster failed.

    Warns:
        ConvergenceWarning: The run has not converged.
    """
    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory())
        flags = to_flags(options, scratch)
        opened = open_model(model, data)
        display = Progress(progress)
        stack.callback(display.clear)
        courier = None
        if client is not None:
            from ._dask import Courier

            courier = Courier(client, display)
            stack.callback(courier.dismiss)
        job = _native.Job(opened, flags, courier.workers if courier else None)
        try:
            fit = Fit(_attend(job, courier, display))
        except Error as error:
            error.args = (without_scratch(str(error), scratch),)
            raise
        except BaseException as interruption:
            if courier:
                courier.dismiss()
            if _halt(job) and (folder := options.get("output")):
                interruption.add_note(
                    f"The run is kept; continue it with `manychain resume {folder}`."
                )
            raise
    give_warnings(fit, strict=strict)
    return fit


def _attend(job: _native.Job, courier: "Courier | None", display: Progress) -> _native.Outcome:
    failure = None
    while True:
        display.show(*job.progress())
        try:
            news = job.next(_PATIENCE)
        except Error as error:
            raise error from failure
        if isinstance(news, _native.Outcome):
            return news
        if isinstance(news, str):
            display.note(news)
        elif courier and isinstance(news, bytes):
            courier.brief(news)
        elif courier and isinstance(news, list):
            try:
                job.answer(courier.perform(news))
            except Exception as error:  # noqa: BLE001
                # It is raised again once the run has taken a last checkpoint.
                failure = error
                courier.dismiss()
                job.fail(f"the cluster failed: {type(error).__name__}: {error}")


def _halt(job: _native.Job) -> bool:
    """Stop a run, wait until it has let go of its folder, and say whether it got past compiling."""
    job.stop()
    deadline = time.monotonic() + _COMPILER_PATIENCE
    # A run that is stopped before its first draws ends with a KeyboardInterrupt of its own.
    with contextlib.suppress(Error, KeyboardInterrupt):
        while job.progress()[0] != "Compiling" or time.monotonic() < deadline:
            if isinstance(job.next(_PATIENCE), _native.Outcome):
                break
    return job.progress()[0] != "Compiling"
