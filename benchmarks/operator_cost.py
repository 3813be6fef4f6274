"""The cost of one application of each operator at N = 4096, in units of a planned transform."""

from timing import both_ways, race, report, transform  # isort: skip

from functools import partial

import numpy as np
import plain

from operators import FractionalLaplacian, MappedGrid

POINTS, SCALE, ALPHA = 4096, 200.0, 1.99

grid = MappedGrid(POINTS, SCALE)
u = np.exp(1j * grid.x) / (1 + grid.x**2)


def convolution(refinement):
    return partial(FractionalLaplacian(grid, ALPHA, "convolution", refinement, threads=1), u)


double = transform(2 * POINTS)
for r in (1, 8, 64):
    times = race({"unit": double, "ours": convolution(r)})
    cost = times["ours"] / times["unit"]
    target = min(5 * r + 8, 30)
    report(f"convolution, r = {r}", f"{cost:.1f} F(2N), {1e6 * times['ours']:.0f} µs", f"≤ {target}", cost <= target)
    times = race({"plain": partial(plain.from_nodes, u, r, ALPHA, SCALE), "ours": convolution(r)}, rounds=9)
    report("  beside the plain statement", f"{times['plain'] / times['ours']:.0f} times as fast")

galerkin = both_ways({"galerkin": partial(FractionalLaplacian(grid, ALPHA, threads=1), u)})
times = race({"unit": transform(POINTS)} | galerkin)
for name in galerkin:
    cost = times[name] / times["unit"]
    report(name, f"{cost:.1f} F(N), {1e6 * times[name]:.0f} µs", "≤ 13", cost <= 13)
