"""Predicates that say when to pause: at a deadline, or on a signal."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable

from .console import say
from .errors import PAUSED_EXIT_CODE

_SET_UP_SECONDS = 3.0  # a set-up that ends this soon after a signal still leads to a checkpoint


def deadline(wall_time: float | None) -> Callable[[], bool]:
    """Return a predicate that is true once `wall_time` seconds have passed."""
    due = time.monotonic() + (wall_time or math.inf)
    return lambda: time.monotonic() >= due


def pause_on_signals(wall_time: float | None) -> Callable[[], bool]:
    """Install signal handlers, and return a predicate that is true after a signal or after `wall_time` seconds.

    Set-up lasts until the predicate is first called. It has nothing to save, so a signal during it ends the process.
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
    is_set_up = threading.Event()
    if signal.getsignal(signal.SIGTERM) is handle:
        _watch_set_up(is_set_up)

    def should_pause() -> bool:
        if not is_set_up.is_set():
            is_set_up.set()
        return bool(received) or is_late()

    return should_pause


def _watch_set_up(is_set_up: threading.Event) -> None:
    """Watch from a thread, since Python runs no handler during a long call to a library."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)

    def watch() -> None:
        os.read(reader, 1)
        if not is_set_up.wait(_SET_UP_SECONDS):
            say("stopped during set-up. To continue, run the same command again.")
            os._exit(PAUSED_EXIT_CODE)  # every file is valid at every instant

    threading.Thread(target=watch, daemon=True).start()
