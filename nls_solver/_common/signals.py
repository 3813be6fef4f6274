"""Tests for whether to pause: at a deadline, or on a signal."""

import math
import signal
import time
from collections.abc import Callable


def deadline(wall_time: float | None) -> Callable[[], bool]:
    """A test for whether `wall_time` seconds have passed."""
    due = time.monotonic() + (wall_time or math.inf)
    return lambda: time.monotonic() >= due


def pause_on_signals(wall_time: float | None) -> Callable[[], bool]:
    """A test for whether to pause. A signal only sets a flag; a second Ctrl-C leaves at once.

    Only a program's entry point may call this.
    """
    is_late = deadline(wall_time)
    received: list[int] = []

    def handle(number: int, _frame: object) -> None:
        if number == signal.SIGINT and number in received:
            raise KeyboardInterrupt
        received.append(number)

    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1):
        signal.signal(number, handle)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup asks to carry on
        signal.signal(signal.SIGHUP, handle)
    return lambda: bool(received) or is_late()
