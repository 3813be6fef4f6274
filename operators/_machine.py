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
    """Empty where there is no limit, which is written as "max" or −1."""
    with suppress(OSError, ValueError):
        numbers = [int(word) for name in files for word in (folder / name).read_text().split()]
        return numbers if min(numbers) > 0 else []
    return []


@cache
def _quota() -> float:
    """In cores."""
    forms = [("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")]
    shares = (_numbers(folder, *files) for folder in _groups("cpu") for files in forms)
    return min((math.ceil(share[0] / share[1]) for share in shares if len(share) == 2), default=math.inf)


def available_cores() -> int:
    """The number of cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(min(cores, _quota()))


@cache
def available_memory() -> int:
    """The most bytes that this process may use."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    for folder in _groups("memory"):
        limits += _numbers(folder, "memory.max") + _numbers(folder, "memory.limit_in_bytes")
    return min(limit for limit in limits if limit > 0)
