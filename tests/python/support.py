"""What the tests of the Python package share."""

import contextlib
import json
import os
import signal
import subprocess
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pytest

import manychain

MODEL = """
data { int N; vector[N] y; }
parameters { real mu; real<lower=0> sigma; matrix[2, 3] m; }
model { y ~ normal(mu, sigma); sigma ~ gamma(5, 2); to_vector(m) ~ normal([1, 2, 3, 4, 5, 6]', 1); }
generated quantities { int count = poisson_rng(sigma); }
"""
DATA = {"N": 5, "y": [0.1, -1.25, 2.5, 0.75, 1 / 3]}

# For runs that are kept short, or cut short.
unconverged = pytest.mark.filterwarnings("ignore::manychain.ConvergenceWarning")


def command(*arguments: object) -> subprocess.CompletedProcess[str]:
    words = [os.environ["MANYCHAIN"], *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, check=False)


def assert_same_draws(found: manychain.Fit, expected: manychain.Fit) -> None:
    assert list(found) == list(expected)
    for name in expected:
        np.testing.assert_array_equal(found[name], expected[name], strict=True)


def stored_draws(folder: Path) -> int:
    root = folder / "zarr.json"
    if not root.exists():
        return 0
    nodes = json.loads(root.read_text())["consolidated_metadata"]["metadata"]
    return int(nodes["posterior/draw"]["shape"][0])


@contextlib.contextmanager
def interrupted_once_drawing(folder: Path) -> Iterator[None]:
    """Ctrl-C comes from a thread, which can run only if sampling has let go of the GIL."""
    over = threading.Event()

    def watch() -> None:
        while not over.wait(0.01):
            if stored_draws(folder) > 0:
                return signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    # A shell's background jobs inherit a SIGINT that is ignored.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            yield
    finally:
        over.set()
        watcher.join()
        signal.signal(signal.SIGINT, earlier)
    assert f"manychain resume {folder}" in caught.value.__notes__[0]
