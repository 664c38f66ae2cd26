"""One line of progress on standard error, which a terminal or a notebook redraws."""

import sys
import time

_BAR = 30
_SECONDS_A_FRAME = 0.1


class Progress:
    def __init__(self, wanted: bool | None) -> None:
        self._tells_notes = wanted is not False and sys.stderr is not None
        self._draws = self._tells_notes and (wanted or _is_watched())
        self._width = 0
        self._drawn_at = 0.0
        # The activity and its total, with the time and the count at which they began.
        self._stage: tuple[str, int | None] = ("", None)
        self._began = (0.0, 0)

    def note(self, text: str) -> None:
        if self._tells_notes:
            self.clear()
            print(f"note: {text}", file=sys.stderr, flush=True)

    def show(self, activity: str, done: int | None = None, total: int | None = None) -> None:
        now = time.monotonic()
        if (activity, total) != self._stage or (done or 0) < self._began[1]:
            self._stage, self._began = (activity, total), (now, done or 0)
        elif now < self._drawn_at + _SECONDS_A_FRAME:
            return
        if not self._draws:
            return
        line = activity
        if done is not None and total:
            filled = _BAR * min(done, total) // total
            line += f" [{'#' * filled:<{_BAR}}] {done}/{total}"
            if done > self._began[1]:
                left = (now - self._began[0]) * (total - done) / (done - self._began[1])
                line += f", {left:.0f} s left"
        elif done is not None:
            line += f", iteration {done}"
        print(f"\r{line:<{self._width}}", end="", file=sys.stderr, flush=True)
        self._width, self._drawn_at = len(line), now

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':<{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0


def _is_watched() -> bool:
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or sys.stderr.isatty()
