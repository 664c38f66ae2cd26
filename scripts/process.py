"""Run manychain or a peer as a child process, and measure it. Needs Linux or macOS."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DEFAULT_BINARY = Path(__file__).resolve().parent.parent / "target/release/manychain"


@dataclass(frozen=True)
class Outcome:
    """A finished process."""

    code: int
    timed_out: bool
    seconds: float
    # Linux counts the parent's size at the fork too, so this is never less than that.
    peak_megabytes: float
    output: str
    messages: str

    @property
    def refused(self) -> bool:
        """Whether manychain turned its input down, as opposed to failing on it."""
        return self.code == 2

    def cause(self) -> str:
        """One line on why the process failed."""
        if self.timed_out:
            return f"no result after {self.seconds:.0f} s"
        lines = [line.strip() for line in self.messages.splitlines() if line.strip()]
        errors = [line for line in lines if line.startswith("error") or "panicked" in line]
        return (errors or lines[-1:] or [f"exit code {self.code}"])[0]

    def json(self) -> Any:
        if self.code != 0:
            raise RuntimeError(self.cause())
        return json.loads(self.output)


def run(
    *command: object, timeout: float = 3600, environment: Mapping[str, str] | None = None
) -> Outcome:
    """Run a command to its end, or kill it after `timeout` seconds."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as messages:
        began = time.perf_counter()
        child = subprocess.Popen(
            [str(word) for word in command],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=messages,
            env={**os.environ, **(environment or {})},
        )
        # `Popen.wait` polls when given a timeout, which blurs short timings.
        timer = threading.Timer(timeout, child.kill)
        timer.start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - began
            child.returncode = os.waitstatus_to_exitcode(status)
        finally:
            timer.cancel()
            child.kill()
        output.seek(0)
        messages.seek(0)
        return Outcome(
            code=child.returncode,
            timed_out=child.returncode != 0 and seconds >= timeout,
            seconds=seconds,
            peak_megabytes=usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
            output=output.read().decode(errors="replace"),
            messages=messages.read().decode(errors="replace"),
        )


def add_binary_argument(parser: argparse.ArgumentParser) -> None:
    def executable(path: str) -> str:
        if found := shutil.which(path):
            return found
        raise argparse.ArgumentTypeError(f"cannot run {path}; try `cargo build --release`")

    parser.add_argument(
        "--binary",
        type=executable,
        default=str(DEFAULT_BINARY),
        help="the manychain executable (default: target/release/manychain)",
    )
