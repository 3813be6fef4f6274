"""The paper's two large examples, and the growth of the cost with N. It needs about 8 GB of memory."""

from timing import race, report, seconds  # isort: skip

import math
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import plain
from scipy.special import erf, hyp1f1

from operators import FractionalLaplacian, MappedGrid

PRIME = 10_000_019


def integrand(s):
    return (4j * np.cos(s) - 4 * np.sin(s)) * np.exp(2j * s)


def norms(error):
    return f"max {np.abs(error).max():.1e}, 2-norm {np.linalg.norm(error):.1e}"


def prime_example(who):
    """Seconds with the set-up, peak gigabytes, and the error."""
    start = time.perf_counter()
    grid = MappedGrid(PRIME, 1.0)
    if who == "plain":
        image = plain.from_samples(PRIME, 1, 1.3, 1.0, integrand(plain.midpoints(PRIME, 1)))[::-1]
    else:
        image = FractionalLaplacian(grid, 1.3, "convolution", 1, threads=1).from_integrand(integrand)
    elapsed, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return elapsed, peak, norms(image + 2 * math.gamma(2.3) / (1 + 1j * grid.x) ** 2.3)


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def erf_example():
    grid = MappedGrid(2**20, 2.1)
    u = erf(grid.x)
    exact = 2**1.9 / np.pi * math.gamma(0.95) * grid.x * hyp1f1(0.95, 1.5, -(grid.x**2))
    makers = {
        "convolution": partial(FractionalLaplacian, grid, 0.9, "convolution", 8, threads=1),
        "spectral": partial(FractionalLaplacian, grid, 0.9, "spectral", threads=1),
    }
    first = {name: seconds(lambda make=make: make()(u)) for name, make in makers.items()}
    works = {name: partial(make(), u) for name, make in makers.items()}
    times = race(works, rounds=5)
    for name, work in works.items():
        report(f"erf, N = 2^20, {name}", f"{times[name]:.3f} s, {norms(work() - exact)}")
    ratio = times["convolution"] / times["spectral"]
    report("  spectral beside convolution with r = 8", f"{ratio:.0f} times as fast")
    report("  the same with the set-up", f"{first['convolution'] / first['spectral']:.0f} times as fast")


def growth():
    powers = np.arange(10, 23, 2)
    for method, refinement in (("galerkin", None), ("spectral", None), ("convolution", 1)):
        costs = []
        for power in powers:
            grid = MappedGrid(2 ** int(power), 5.0)
            laplacian = FractionalLaplacian(grid, 1.5, method, refinement, threads=1)
            u = np.exp(-(grid.x**2) + 1j * grid.x)
            costs.append(race({"ours": partial(laplacian, u)}, rounds=3)["ours"] / (power * 2**power))
        exponent = 1 + np.polyfit(powers, np.log2(costs), 1)[0]
        spread = f"{1e9 * min(costs):.1f} to {1e9 * max(costs):.1f} ns"
        report(f"{method}, N = 2^10 … 2^22: time / (N log₂N)", f"{spread}; N^{exponent:.2f} log N")


if __name__ == "__main__":
    turns = [[in_fresh_process(prime_example, who) for who in ("ours", "plain")] for _ in range(3)]
    (ours, peak, error), (theirs, their_peak, _) = (sorted(runs)[1] for runs in zip(*turns, strict=True))  # medians
    report(
        f"N = {PRIME}, r = 1, beside the plain statement",
        f"{ours:.1f} s against {theirs:.1f} s",
        "≤ a fifth",
        5 * ours <= theirs,
    )
    report("  peak memory", f"{peak:.2f} GB against {their_peak:.2f} GB", "≤ 3 GB", peak <= 3)
    report("  error", error)
    erf_example()
    growth()
