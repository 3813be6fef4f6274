"""The cache of FFTW's measured plans, its "wisdom".

Measuring picks a different algorithm, and so different rounding, from one process to the next.
To make results repeat bit for bit, each transform has its own file of wisdom, and the first one stored is kept.
A caller can also pin the wisdom that it used before.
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
    """A context in which FFTW's plans, and so the rounding, repeat from a saved dict.

    Parameters
    ----------
    wisdom : dict of str to str
        FFTW's wisdom for each transform. Plans are made from it, and missing entries are added to it.
        Start from an empty dict and save it. Operators built under it later, in any process, round the same way.

    Examples
    --------
    >>> from operators import FractionalLaplacian, PeriodicGrid, pinned_plans
    >>> with pinned_plans(wisdom := {}):
    ...     result = FractionalLaplacian(PeriodicGrid(4, 1.0), alpha=1)([1, 1, 1, 1])
    >>> wisdom  # only transforms of more than 1024 points are measured
    {}
    """
    token = _pinned.set(wisdom)
    try:
        yield
    finally:
        _pinned.reset(token)


def pins() -> dict[str, str]:
    return _pinned.get({})


@cache
def _machine_id() -> str:
    """A hash of the processor and the FFTW build, since different machines may share a home directory."""
    model = platform.machine()
    with suppress(OSError), Path("/proc/cpuinfo").open(errors="replace") as lines:
        model += next((line for line in lines if line.startswith("model name")), "")
    build = Path(pyfftw.__file__).stat().st_size  # tells one build of FFTW from another
    return hashlib.sha256(f"{model} {build}".encode()).hexdigest()[:12]


def _path(key: str) -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("NLS_CACHE_DIR") or Path(home, "fractional-nls"), _machine_id(), key)


def _with_checksum(wisdom: bytes) -> bytes:
    return hashlib.sha256(wisdom).hexdigest().encode() + b"\n" + wisdom


def load(key: str) -> str | None:
    with suppress(OSError, RuntimeError):
        content = _path(key).read_bytes()
        wisdom = content.partition(b"\n")[2]
        if content == _with_checksum(wisdom):
            return wisdom.decode()
    return None


def can_store(key: str) -> bool:
    with suppress(OSError, RuntimeError):
        _path(key).parent.mkdir(parents=True, exist_ok=True)
        return os.access(_path(key).parent, os.W_OK)
    return False


def store(key: str, wisdom: str, stale: str | None) -> str:
    """Store `wisdom` unless another process was first, and return what is stored. `stale` may be replaced."""
    with suppress(OSError):
        path = _path(key)
        with tempfile.NamedTemporaryFile(dir=path.parent) as temporary:
            temporary.write(_with_checksum(wisdom.encode()))
            temporary.flush()
            if path.exists() and load(key) in (None, stale):
                path.unlink()
            os.link(temporary.name, path)
    return load(key) or UNMEASURED
