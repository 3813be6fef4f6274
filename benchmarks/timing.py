"""Timing tools. Import this first: it keeps the linear algebra library on one core."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["MKL_NUM_THREADS"] = "1"

import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pyfftw

import nls_solver
from operators import Loop

ROOT = Path(__file__).resolve().parent.parent

warnings.simplefilter("ignore", nls_solver.SolverWarning)


def seconds(work, calls=1):
    start = time.perf_counter()
    for _ in range(calls):
        work()
    return (time.perf_counter() - start) / calls


def race(works, rounds=25, slot=0.02):
    """The median time of each piece of work. They take turns, so that a busy spell slows them alike."""
    for work in works.values():
        work()
    calls = {name: max(1, int(slot / seconds(work))) for name, work in works.items()}
    samples = [{name: seconds(work, calls[name]) for name, work in works.items()} for _ in range(rounds)]
    return {name: statistics.median(sample[name] for sample in samples) for name in works}


def with_loops(are_compiled, work):
    """The work with the compiled loops, which are then loaded already, or with NumPy alone."""
    choice = str(int(are_compiled))

    def call():
        if os.environ.get("NLS_COMPILE") != choice:
            os.environ["NLS_COMPILE"] = choice
            Loop.use_compiled(are_compiled)
        return work()

    return call


def both_ways(works):
    return {
        name + label: with_loops(not label, work) for name, work in works.items() for label in ("", ", NumPy alone")
    }


def transform(length):
    """The unit F(length): one measured FFTW transform on one thread, in place or not, whichever is faster."""
    source, target = (pyfftw.zeros_aligned(length, complex) for _ in range(2))
    plans = {i: pyfftw.FFTW(source, out, planning_timelimit=10).execute for i, out in enumerate((source, target))}
    source[:] = 0
    times = race(plans, rounds=5)
    return plans[min(times, key=times.get)]


# A child's peak memory is at least its parent's, so a bare Python starts it.
_LAUNCHER = """
import os, resource, sys
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet), 0)
print(usage.ru_maxrss)
sys.exit(bool(status))
"""


def command(name, *arguments):
    """Run an installed command, and return its peak memory in megabytes."""
    words = [Path(sys.executable).with_name(name), *map(str, arguments)]
    done = subprocess.run([sys.executable, "-S", "-c", _LAUNCHER, *words], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{words} failed:\n{done.stderr}")
    return int(done.stdout) / 1024


def report(what, measured, target="", met=None):
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"{what:<58} {measured:<34} {target:<10} {verdict}", flush=True)
