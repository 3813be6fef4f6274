"""A file that exists while a sweep's members may run. It stops them even if their worker or scheduler hangs."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .._files import disk

LOCK = "sweep.lock"
_POLL_SECONDS = 0.5  # the file system may be shared by many


@contextmanager
def permit_in(directory: Path) -> Iterator[Path]:
    """Create a permit, in place of any that a killed sweep left. The caller holds the lock."""
    for stale in directory.glob("sweep.*.running"):
        disk.remove(stale)
    permit = directory.absolute() / f"sweep.{uuid.uuid4().hex}.running"
    disk.replace_file(permit, b"")
    try:
        yield permit
    finally:
        disk.remove(permit)


def withdrawal_of(permit: Path) -> Callable[[], bool]:
    """Return a predicate that is true once the permit is gone. It never is where the sweep's files cannot be seen."""
    due, is_gone = 0.0, False

    def is_withdrawn() -> bool:
        nonlocal due, is_gone
        if not is_gone and time.monotonic() >= due:
            due = time.monotonic() + _POLL_SECONDS
            is_gone = not permit.exists() and permit.with_name(LOCK).exists()
        return is_gone

    return is_withdrawn
