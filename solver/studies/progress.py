"""What a long run owes the person at the terminal: a progress bar, and a clean stop."""

from __future__ import annotations

import signal
import sys
import threading
import time
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.progress import Progress

SECONDS_BEFORE_BAR = 1.0
_REFRESH_SECONDS = 0.2


class Watch:
    """Holds back the first Ctrl-C, so that the step in hand is finished. A second acts at once."""

    def __init__(self, steps: int, unit: str = "steps") -> None:
        self.interrupted = False
        self._steps, self._unit = steps, unit
        self._bar: Progress | None = None
        self._holds_signal = False
        self._next_refresh = float("inf")

    def __enter__(self) -> Self:
        if self._steps > 1 and threading.current_thread() is threading.main_thread():
            if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                signal.signal(signal.SIGINT, self._hold)
                self._holds_signal = True
            if _is_terminal():
                self._next_refresh = time.monotonic() + SECONDS_BEFORE_BAR
        return self

    def __exit__(self, *failure: object) -> None:
        if self._holds_signal:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._bar:
            self._bar.stop()

    def _hold(self, *caught: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True

    def show(self, done: int) -> None:
        if time.monotonic() >= self._next_refresh:
            self._bar = self._bar or _start_bar(self._steps, self._unit)
            self._bar.update(self._bar.task_ids[0], completed=done, refresh=True)
            self._next_refresh = time.monotonic() + _REFRESH_SECONDS


def _is_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False


def _start_bar(steps: int, unit: str) -> Progress:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    bar = Progress(
        "Solving",
        BarColumn(),
        MofNCompleteColumn(),
        unit,
        TimeRemainingColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("", total=steps)
    bar.start()
    return bar
