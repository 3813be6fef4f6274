"""The cost of one application of each operator at N = 4096, in units of a planned transform."""

from timing import race, report, transform  # isort: skip

from functools import partial

import numpy as np
import plain

from operators import FractionalLaplacian, MappedGrid, in_threads

POINTS, SCALE, ALPHA = 4096, 200.0, 1.99

grid = MappedGrid(POINTS, SCALE)
u = np.exp(1j * grid.x) / (1 + grid.x**2)


def convolution(refinement, threads=1):
    return partial(FractionalLaplacian(grid, ALPHA, "convolution", refinement, threads=threads), u)


double = transform(2 * POINTS)
for r in (1, 8, 64):
    times = race({"unit": double, "ours": convolution(r)})
    cost = times["ours"] / times["unit"]
    target = min(5 * r + 8, 30)
    report(f"convolution, r = {r}", f"{cost:.1f} F(2N), {1e6 * times['ours']:.0f} µs", f"≤ {target}", cost <= target)
    times = race({"plain": partial(plain.from_nodes, u, r, ALPHA, SCALE), "ours": convolution(r)}, rounds=9)
    report("  beside the plain statement", f"{times['plain'] / times['ours']:.0f} times as fast")

# A shared machine does not always grant its second core at once, so bare transforms are timed alongside.
bare = [partial(lambda plan: [plan() for _ in range(16)], transform(2 * POINTS)) for _ in range(2)]
works = {n: convolution(64, n) for n in (1, 2)} | {-1: lambda: [job() for job in bare], -2: partial(in_threads, bare)}
times = race(works, rounds=100)
gain = times[1] / times[2]
report("convolution, r = 64, two threads", f"{gain:.2f} times as fast", "≥ 1.5", gain >= 1.5)
report("  bare transforms of the same duration, two threads", f"{times[-1] / times[-2]:.2f} times as fast")

times = race({"unit": transform(POINTS), "ours": partial(FractionalLaplacian(grid, ALPHA, threads=1), u)})
cost = times["ours"] / times["unit"]
report("galerkin", f"{cost:.1f} F(N), {1e6 * times['ours']:.0f} µs", "≤ 13", cost <= 13)
