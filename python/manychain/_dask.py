"""Carries a run's tasks to Dask's workers.

A task is a pure function of its bytes and of the run's brief, so Dask is free to move it, and to
do it again when a worker dies.
"""

import collections
import contextlib
import threading
import time
import uuid

from . import _native
from ._errors import RunError
from ._progress import Progress

try:
    import dask.config
    import distributed
except ImportError as error:
    error.add_note('`client=` needs Dask: pip install "manychain[dask]"')
    raise

# How long the tasks that are under way may take to stop.
_STOPPING_SECONDS = 10
# A client that dies cannot dismiss its run, so a worker forgets the least recent beyond these.
_MOST_RUNS = 4

# On a worker: the compiled model of each run, and the runs that have ended.
_lock = threading.Lock()
_runs: dict[str, _native.Worker] = {}
_ended: collections.deque[str] = collections.deque(maxlen=1024)


def _perform(run: str, brief: bytes, task: bytes) -> tuple[str, bytes]:
    with _lock:
        if run in _ended:
            raise RunError("the run has ended")
        _runs[run] = worker = _runs.pop(run, None) or _native.Worker(brief)
        if len(_runs) > _MOST_RUNS:
            del _runs[next(iter(_runs))]
    host = distributed.get_worker()
    return host.address, worker.perform(task, host.state.nthreads)


def _forget(run: str) -> None:
    with _lock:
        _ended.append(run)
        if worker := _runs.pop(run, None):
            worker.stop()


class Courier:
    """Serves one run."""

    def __init__(self, client: distributed.Client, display: Progress) -> None:
        if not isinstance(client, distributed.Client):
            raise TypeError(f"client must be a distributed.Client, not {type(client).__name__}")
        if client.asynchronous:
            raise TypeError("client must not be asynchronous")
        if client.status != "running":
            raise RunError(f"the Dask client is {client.status}")
        self._client = client
        # A scheduler in this process proves that the workers can be reached from here, and would
        # only copy their answers once more.
        scheduler = getattr(client.cluster, "scheduler", None)
        self._direct = isinstance(scheduler, distributed.Scheduler) or None
        self._run = uuid.uuid4().hex
        self._rounds = 0
        self._brief = b""
        self._shared_brief: distributed.Future | None = None
        self._under_way: list[distributed.Future] = []
        if not self._look_for_workers():
            display.note("Waiting for the first Dask worker.")
            while not self._look_for_workers():
                time.sleep(0.2)
        self.workers = len(self._addresses)

    def _look_for_workers(self) -> bool:
        self._addresses: list[str] = sorted(self._client.nthreads())
        return bool(self._addresses)

    def brief(self, brief: bytes) -> None:
        self._brief = brief

    def perform(self, tasks: list[bytes]) -> list[bytes]:
        self._rounds += 1
        # A share stays with the worker that has its back end built, for as long as that one lives.
        homes: list[str | None] = [*self._addresses] or [None]
        wanted = [homes[share % len(homes)] for share in range(len(tasks))]
        # Scattered data would be lost with its worker, so the chains travel in the graph.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            if self._shared_brief is None:
                self._shared_brief = self._client.submit(
                    bytes, self._brief, key=f"manychain-brief-{self._run}"
                )
            for share, (task, home) in enumerate(zip(tasks, wanted, strict=True)):
                future = self._client.submit(
                    _perform,
                    self._run,
                    self._shared_brief,
                    task,
                    key=(f"manychain-{self._run}", self._rounds, share),
                    workers=home,
                    allow_other_workers=home is not None,
                )
                self._under_way.append(future)
        results = self._client.gather(self._under_way, direct=self._direct)
        places, answers = zip(*results, strict=True)
        self._under_way = []
        if list(places) != wanted or len(self._addresses) < len(tasks):
            self._look_for_workers()
        return list(answers)

    def dismiss(self) -> None:
        """Free the workers' memory, and wait until no task can write to the run's folder."""
        brief, self._shared_brief = self._shared_brief, None
        tasks, self._under_way = self._under_way, []
        if brief is None or self._client.status != "running":
            return
        # If the cluster has failed, that failure is the one to report.
        with contextlib.suppress(Exception):
            self._client.run(_forget, self._run, on_error="ignore")
            distributed.wait(tasks, timeout=_STOPPING_SECONDS if self._look_for_workers() else 0)
        with contextlib.suppress(Exception):
            self._client.cancel([*tasks, brief])
