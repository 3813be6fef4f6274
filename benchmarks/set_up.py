"""What is paid once: starting Python, planning transforms, and building an operator."""

from timing import ROOT, command, report, seconds  # isort: skip

import os
import statistics
import subprocess
import sys
import tempfile

import numpy as np
from scipy.special import erf

from operators import FractionalLaplacian, MappedGrid


def median(measure, rounds):
    return statistics.median(measure() for _ in range(rounds))


def operator_set_up(grid, alpha, values, *method):
    """Tables are built on first use, so this is the first call with the construction, less a later call."""
    made = []

    def first():
        made.append(FractionalLaplacian(grid, alpha, *method, threads=1))
        made[0](values)

    return seconds(first) - seconds(lambda: made[0](values))


def planning():
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["NLS_CACHE_DIR"] = scratch
        arguments = ROOT / "runs/radiating_periodic.toml", "--output", f"{scratch}/run", "--overwrite", "--no-plots"
        cold, warm = (seconds(lambda: command("nls-run", *arguments, "--threads", 1)) for _ in range(2))
    return cold - warm


start = [sys.executable, "-c", "from nls_solver import run"]
report("starting Python and importing", f"{median(lambda: seconds(lambda: subprocess.run(start)), 9):.2f} s")

small, large = MappedGrid(4096, 200), MappedGrid(2**20, 2.1)
wave = np.exp(1j * small.x) / (1 + small.x**2)
for method in ("galerkin",), ("convolution", 1), ("convolution", 8), ("convolution", 64):
    elapsed = median(lambda: operator_set_up(small, 1.99, wave, *method), 7)  # noqa: B023
    report(f"N = 4096, {method}", f"{1e3 * elapsed:.0f} ms")
for method in ("spectral",), ("convolution", 8):
    elapsed = median(lambda: operator_set_up(large, 0.9, erf(large.x), *method), 3)  # noqa: B023
    report(f"erf, N = 2^20, {method}", f"{elapsed:.2f} s")

report("planning for runs/radiating_periodic.toml", f"{median(planning, 5):.2f} s")
