"""Messages and progress on the terminal, or in a cluster's log."""

import sys
import time
from contextlib import suppress
from datetime import timedelta
from typing import Any, TextIO

_FIRST_LINE_SECONDS = 5.0


def say(text: str, stream: TextIO | None = None) -> None:
    """Write a line to standard error, or `stream`. A full or closed log must not end a run."""
    with suppress(OSError):
        stream = stream or sys.stderr
        if "tqdm" in sys.modules and stream.isatty():
            sys.modules["tqdm"].tqdm.write(text, file=stream)  # keeps the progress bar intact
        else:
            print(text, file=stream, flush=True)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds < 100 else str(timedelta(seconds=round(min(seconds, 1e12))))


def size(byte_count: float) -> str:
    power = next((p for p in range(5) if byte_count < 999.5 * 1000**p), 5)
    return f"{byte_count / 1000**power:.3g} {('B', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def table(rows: list[tuple[str, str]]) -> str:
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"  {label:<{width}}  {text}" for label, text in rows)


class Progress:
    """A progress bar on a terminal, or an occasional line in a log."""

    def __init__(self, label: str, done: float, total: float, shown: bool) -> None:
        self._label, self._first, self._total = label, done, total
        self._started = time.monotonic()
        self._bar: Any = None
        self.due = self._started + _FIRST_LINE_SECONDS if shown else float("inf")  # the time of the next update
        if shown and sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar}| " + label + " {n:.4g}/{total:.4g}, {remaining} left{postfix}"
            self._bar = tqdm(total=total, initial=done, bar_format=layout, leave=False, dynamic_ncols=True)
            self.due = self._started

    def update(self, done: float, note: str) -> None:
        now = time.monotonic()
        if now < self.due:
            return
        self.due = now + (60 if self._bar is None else 0.2)  # seconds; a log needs fewer updates than a bar
        if self._bar is not None:
            self._bar.n = done
            with suppress(OSError):
                self._bar.set_postfix_str(note)
        elif done > self._first:
            left = (now - self._started) * (self._total - done) / (done - self._first)
            say(f"{self._label} {done:.6g} of {self._total:.6g}, {duration(left)} left, {note}")

    def close(self) -> None:
        if self._bar is not None:
            with suppress(OSError):
                self._bar.close()
