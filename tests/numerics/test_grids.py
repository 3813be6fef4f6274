"""Nodes, quadrature and interpolation on every grid."""

import mpmath
import numpy as np
import pytest
from scipy.special import erf

from operators import IsolatedGrid, MappedGrid, PeriodicGrid, WindowedGrid

GRIDS = [MappedGrid(256, 3), MappedGrid(257, 3), PeriodicGrid(256, 40), PeriodicGrid(255, 40)]
GRIDS += [IsolatedGrid(256, 40), WindowedGrid(256, 3, 10)]


@pytest.mark.parametrize("points", [1, 2, 7, 100_001])
def test_nodes_are_odd_and_accurate_to_the_ends(points):
    x = MappedGrid(points, 2.5).x
    assert np.array_equal(x, -x[::-1]) and (np.diff(x) > 0).all()
    with mpmath.workdps(30):
        assert x[-1] == pytest.approx(float(2.5 * mpmath.cot(mpmath.pi / (2 * points))), rel=1e-15, abs=1e-25)


@pytest.mark.parametrize("grid", GRIDS)
def test_integral_interpolation_momentum_and_peak(grid):
    def wave(x):
        return np.exp(-((x - 0.3) ** 2) + 1.5j * x)

    x, values = np.linspace(-15, 15, 91).reshape(7, 13), wave(grid.x)
    assert grid.weights @ np.abs(values) ** 2 == pytest.approx(np.sqrt(np.pi / 2), rel=1e-14)
    assert np.abs(grid.interpolate(values, x) - wave(x)).max() < 1e-13
    assert grid.interpolate(values.real, 0.1).dtype == float
    assert grid.momentum(values) == pytest.approx(1.5 * np.sqrt(np.pi / 2), rel=1e-12)
    assert np.abs(values).max() < 1 - 1e-5 and grid.peak(values) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("function", [erf, np.arctan, np.ones_like, lambda x: x / (1 + x**2)])
def test_interpolation_of_functions_that_decay_slowly_or_not_at_all(function):
    grid, x = MappedGrid(300, 2), np.array([-1e9, -40, -0.2, 0, 3, 1e4])
    assert np.abs(grid.interpolate(function(grid.x), x) - function(x)).max() < 1e-13


@pytest.mark.parametrize("grid", [*GRIDS, MappedGrid(1, 1), MappedGrid(2, 1), PeriodicGrid(1, 1)])
def test_interpolant_passes_through_rough_values(grid):
    values = np.random.default_rng(1).normal(size=grid.points)
    assert np.abs(grid.interpolate(values, grid.x) - values).max() < 1e-11


@pytest.mark.parametrize("kind", [MappedGrid, PeriodicGrid, IsolatedGrid])
@pytest.mark.parametrize("arguments", [(0, 1), (2.5, 1), (True, 1), ("8", 1), (8, 0), (8, np.nan), (10**12, 1)])
def test_bad_arguments(kind, arguments):
    with pytest.raises((TypeError, ValueError), match="must be"):
        kind(*arguments)
