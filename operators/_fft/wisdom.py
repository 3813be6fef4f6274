"""Where FFTW's measured plans are remembered.

Measuring picks a different algorithm, and so different rounding, from one process to the next. To make results
repeat bit for bit, each transform's wisdom is kept by itself, the first one stored wins, and a caller can pin the
wisdom that it used before.
"""

import hashlib
import os
import platform
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from .fftw import pyfftw

UNMEASURED = ""  # the wisdom of a plan that FFTW estimates, the same in every process

_pinned: ContextVar[dict[str, str]] = ContextVar("pinned wisdom")


@contextmanager
def pinned_plans(wisdom: dict[str, str]) -> Iterator[None]:
    """Make FFTW plans from `wisdom` where it has them, and add to it those that it lacks.

    Start from an empty dict and save it. Operators built under it later, in any process, round the same way.
    """
    token = _pinned.set(wisdom)
    try:
        yield
    finally:
        _pinned.reset(token)


def pins() -> dict[str, str]:
    return _pinned.get({})


@cache
def _machine() -> str:
    """Nodes of a cluster share a home directory, but not always a processor."""
    model = platform.machine()
    with suppress(OSError), Path("/proc/cpuinfo").open(errors="replace") as lines:
        model += next((line for line in lines if line.startswith("model name")), "")
    build = Path(pyfftw.__file__).stat().st_size  # tells one build of FFTW from another
    return hashlib.sha256(f"{model} {build}".encode()).hexdigest()[:12]


def _path(key: str) -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("NLS_CACHE_DIR") or Path(home, "fractional-nls"), _machine(), key)


def _sealed(wisdom: bytes) -> bytes:
    return hashlib.sha256(wisdom).hexdigest().encode() + b"\n" + wisdom


def load(key: str) -> str | None:
    with suppress(OSError, RuntimeError):
        content = _path(key).read_bytes()
        wisdom = content.partition(b"\n")[2]
        if content == _sealed(wisdom):
            return wisdom.decode()
    return None


def can_store(key: str) -> bool:
    with suppress(OSError, RuntimeError):
        _path(key).parent.mkdir(parents=True, exist_ok=True)
        return os.access(_path(key).parent, os.W_OK)
    return False


def store(key: str, wisdom: str, stale: str | None) -> str:
    """Store `wisdom` unless another process was first, and return whichever holds. `stale` may be replaced."""
    with suppress(OSError):
        path = _path(key)
        with tempfile.NamedTemporaryFile(dir=path.parent) as draft:
            draft.write(_sealed(wisdom.encode()))
            draft.flush()
            if path.exists() and load(key) in (None, stale):
                path.unlink()
            os.link(draft.name, path)
    return load(key) or UNMEASURED
