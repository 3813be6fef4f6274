"""The cores and the memory that this process may use, which a batch system or a container may limit."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and its ancestors, in versions 1 and 2. Each may set a limit."""
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(name.lstrip("/"))
                yield from (_GROUPS / controllers / each for each in (group, *group.parents))


def _numbers(folder: Path, *files: str) -> list[int]:
    """The integers in these files. Empty if there is no limit, which is written as "max" or −1."""
    with suppress(OSError, ValueError):
        numbers = [int(word) for name in files for word in (folder / name).read_text().split()]
        return numbers if min(numbers) > 0 else []
    return []


@cache
def _quota() -> float:
    """The control groups' CPU quota, in cores."""
    versions = [("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")]  # each gives a quota and a period
    limits = (_numbers(folder, *files) for folder in _groups("cpu") for files in versions)
    return min((math.ceil(limit[0] / limit[1]) for limit in limits if len(limit) == 2), default=math.inf)


def available_cores() -> int:
    """The number of cores that this process may use.

    Returns
    -------
    int
        The smaller of its CPU affinity and its control groups' quota.

    Examples
    --------
    >>> import os
    >>> from operators import available_cores
    >>> 1 <= available_cores() <= os.cpu_count()
    True
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(min(cores, _quota()))


@cache
def available_memory() -> int:
    """The number of bytes that this process may use.

    Returns
    -------
    int
        The smallest of the physical memory, the address-space limit and the control groups' limits.
        Memory that is already in use is not subtracted.

    Examples
    --------
    >>> from operators import available_memory
    >>> available_memory() > 2**20
    True
    """
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    for folder in _groups("memory"):
        limits += _numbers(folder, "memory.max") + _numbers(folder, "memory.limit_in_bytes")
    return min(limit for limit in limits if limit > 0)
