"""Predicates that say when to pause: at a deadline, or on a signal."""

import math
import signal
import time
from collections.abc import Callable


def deadline(wall_time: float | None) -> Callable[[], bool]:
    """Return a predicate that is true once `wall_time` seconds have passed."""
    due = time.monotonic() + (wall_time or math.inf)
    return lambda: time.monotonic() >= due


def pause_on_signals(wall_time: float | None) -> Callable[[], bool]:
    """Install signal handlers, and return a predicate that is true after a signal or after `wall_time` seconds.

    A second Ctrl-C raises KeyboardInterrupt. Handlers are global, so only a program's entry point may call this.
    """
    is_late = deadline(wall_time)
    received: list[int] = []

    def handle(number: int, _frame: object) -> None:
        if number == signal.SIGINT and number in received:
            raise KeyboardInterrupt
        received.append(number)

    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1):
        signal.signal(number, handle)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # respect nohup
        signal.signal(signal.SIGHUP, handle)
    return lambda: bool(received) or is_late()
