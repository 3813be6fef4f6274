"""Pausing on a signal. Only a program's entry point may ask for this."""

import math
import signal
import time
from collections.abc import Callable


def pause_on_signals(wall_time: float | None) -> Callable[[], bool]:
    """A test for whether to pause. A signal only sets a flag; a second Ctrl-C leaves at once."""
    due = time.monotonic() + (wall_time or math.inf)
    received: list[int] = []

    def handle(number: int, _frame: object) -> None:
        if number == signal.SIGINT and number in received:
            raise KeyboardInterrupt
        received.append(number)

    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1):
        signal.signal(number, handle)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup asks to carry on
        signal.signal(signal.SIGHUP, handle)
    return lambda: bool(received) or time.monotonic() >= due
