"""Limits set by a batch system, forks, and other users of pyFFTW in the same process."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from support import solve

from nls_solver import InputError
from operators import _machine, available_cores, available_memory, thread_count


@pytest.fixture
def cgroup(monkeypatch):
    def forget():
        _machine._quota.cache_clear()
        available_memory.cache_clear()

    def pretend(files):
        for name, text in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text)
        monkeypatch.setattr(_machine, "_MEMBERSHIP", Path("own"))
        monkeypatch.setattr(_machine, "_GROUPS", Path())
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
        monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
        forget()

    yield pretend
    forget()


@pytest.mark.parametrize(
    "files",
    [
        {
            "own": "0::/job/step\n",
            "job/memory.max": "300000000\n",
            "job/cpu.max": "250000 100000\n",
            "job/step/memory.max": "max\n",
            "job/step/cpu.max": "max 100000\n",
        },
        {
            "own": "5:memory:/seen/only/from/the/host\n4:cpu,cpuacct:/job\n1:name=systemd:/\n",
            "memory/memory.limit_in_bytes": "300000000\n",
            "cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
            "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
            "cpu,cpuacct/job/cpu.cfs_quota_us": "300000\n",
            "cpu,cpuacct/job/cpu.cfs_period_us": "100000\n",
        },
    ],
)
def test_the_limits_of_a_control_group(cgroup, files):
    cgroup(files)
    assert (available_cores(), thread_count(), available_memory()) == (3, 3, 3e8)
    with pytest.raises(InputError, match="may use 300 MB"):
        solve({"grid.points": 2**20})


def test_a_checkpoints_rename_is_synced(monkeypatch):
    synced = []

    def fsync(descriptor):
        synced.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), Path("out/checkpoint.nc.draft").exists()))

    monkeypatch.setattr(os, "fsync", fsync)
    solve()
    assert synced[-2:] == [(False, True), (True, False)]


def passes(script):
    return subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 0


def test_threaded_operators_work_after_a_fork():
    assert passes("""
import os, signal, numpy as np
from operators import FractionalLaplacian, PeriodicGrid
grid = PeriodicGrid(2**17, 50)
u = np.exp(-grid.x**2 + 1j*grid.x)
inherited = FractionalLaplacian(grid, 1.5, threads=2)
image = inherited(u)
if not (child := os.fork()):
    signal.alarm(20)
    os._exit(not all(np.array_equal(each(u), image) for each in (inherited, FractionalLaplacian(grid, 1.5, threads=2))))
assert os.waitpid(child, 0)[1] == 0
""")


@pytest.mark.slow
def test_another_thread_may_plan_with_pyfftw():
    """The crash needs wisdom to be swapped in the middle of the other thread's search, so each round aims for that."""
    assert passes("""
import threading, time, numpy as np, pyfftw
from operators import FractionalLaplacian, PeriodicGrid
for points in range(20, 60):
    data = pyfftw.empty_aligned(points, complex)
    thread = threading.Thread(target=pyfftw.FFTW, args=(data, data))
    thread.start()
    time.sleep(0.002)
    grid = PeriodicGrid(16, 2*np.pi)
    assert np.allclose(FractionalLaplacian(grid, 1)(np.exp(3j*grid.x)), 3*np.exp(3j*grid.x))
    thread.join()
""")
