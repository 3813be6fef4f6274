"""Grids and operators in the plane and in space."""

import pickle

import numpy as np
import pytest
from scipy.special import gamma, hyp1f1

from operators import FractionalLaplacian, Grid, IsolatedGrid, MappedGrid, PeriodicGrid, WindowedGrid
from operators._uniform.epstein import corrected_symbol

GRIDS = [
    MappedGrid((96, 80), (5, 4), dimensions=2),
    MappedGrid(64, 4, dimensions=3),
    IsolatedGrid((64, 75), (16, 18), dimensions=2),
    PeriodicGrid((56, 51, 48), 13, dimensions=3),
]


def squared_radius(grid):
    return sum(each**2 for each in grid.coordinates)


def of_gaussian(alpha, dimensions, squares):
    half = dimensions / 2
    return 2**alpha * gamma(half + alpha / 2) / gamma(half) * hyp1f1(half + alpha / 2, half, -squares)


def error_on_gaussian(grid, alpha, charge=0, radius=np.inf):
    x, y = grid.coordinates[:2]
    squares, vortex = squared_radius(grid), (x + 1j * y) ** charge
    exact = vortex * of_gaussian(alpha, grid.dimensions + 2 * charge, squares)
    return np.abs(FractionalLaplacian(grid, alpha)(vortex * np.exp(-squares)) - exact)[squares <= radius**2].max()


@pytest.mark.parametrize("alpha", [0.5, 1, 1.2, 2, 3.5])
@pytest.mark.parametrize("charge", [0, 1])
def test_the_mapped_plane_has_the_laplacian_of_the_whole_plane(alpha, charge):
    assert error_on_gaussian(MappedGrid((160, 128), (9, 8), dimensions=2), alpha, charge, radius=8) < 2e-7


def test_so_has_the_mapped_space():
    assert error_on_gaussian(MappedGrid(72, 5, dimensions=3), 1.2, radius=5) < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize("sides", [(1, 1), (1, 1.6), (1, 1, 1), (1.3, 1, 1.15)])
def test_an_isolated_box_converges_four_orders_faster_than_a_periodic_one(sides):
    def order(kind):
        lengths = np.array([14, 20])
        grids = [kind([round(3.3 * n * s) for s in sides], n * np.array(sides), dimensions=len(sides)) for n in lengths]
        return -np.polyfit(np.log(lengths), np.log([error_on_gaussian(grid, 1.2, radius=1) for grid in grids]), 1)[0]

    assert order(PeriodicGrid) == pytest.approx(len(sides) + 1.2, abs=0.1)
    assert order(IsolatedGrid) == pytest.approx(len(sides) + 5.2, abs=0.3)


@pytest.mark.parametrize(
    "expected", [(0.19671354, 0.98599366, 1.51957537), (0.24908409, 0.98498749, 1.51797941)], ids=["plane", "space"]
)
def test_the_corrected_symbols_of_a_cube(expected):
    # From Epstein's zeta function by incomplete gamma functions, at α = 1.2.
    dimensions = 2 if expected[0] < 0.2 else 3
    symbol = corrected_symbol((np.indices([3] * dimensions) ** 2).sum(axis=0) ** 0.6, np.ones(dimensions), 1.2)
    assert symbol.reshape(3, 3, -1)[[0, 1, 1], [0, 0, 1], 0] == pytest.approx(expected, abs=1e-8)


def test_a_periodic_box_multiplies_each_wave_by_its_symbol():
    grid = PeriodicGrid((12, 9, 8), (2 * np.pi, np.pi, 4 * np.pi), dimensions=3)
    x, y, z = grid.coordinates
    wave = np.exp(1j * (-5 * x + 8 * y - z / 2))
    assert np.allclose(FractionalLaplacian(grid, 1.3)(wave), 89.25**0.65 * wave)


@pytest.mark.parametrize("grid", GRIDS, ids=repr)
def test_the_operator_is_self_adjoint_and_its_forms_agree(grid):
    u, v = np.random.default_rng(0).normal(size=(2, *grid.shape, 2)).view(complex)[..., 0] / np.sqrt(grid.weights)
    operator = grid.self_adjoint_operator(1.4)
    basis, image = operator.diagonalise(1.0, np.zeros(1)), operator(u)
    assert grid.integrate(v.conj() * image) == pytest.approx(grid.integrate(operator(v).conj() * u), rel=1e-10)
    assert np.allclose(basis.from_modes(basis.eigenvalues * basis.to_modes(u)), image)
    exact = basis.from_modes(np.exp(0.3j * basis.eigenvalues) * basis.to_modes(u))
    assert np.allclose(operator.exponential(0.3j)(u.copy()), exact)


def packet(x, y, z=0):
    return np.exp(-((x - 0.37) ** 2) - 0.8 * (y + 0.21) ** 2 - z**2 + 0.5j * x - 0.25j * y)


@pytest.mark.parametrize("grid", GRIDS, ids=repr)
def test_functions_between_the_nodes(grid):
    values = packet(*grid.coordinates)
    scattered = np.random.default_rng(1).uniform(-3, 3, (grid.dimensions, 7, 2))
    axes = [np.linspace(-2, 2, 4 + axis) for axis in range(grid.dimensions)]
    for points in (scattered, np.meshgrid(*axes), np.ix_(*axes), [axes[0], *[0.1] * (grid.dimensions - 1)]):
        assert np.abs(grid.interpolate(values, *points) - packet(*points)).max() < 1e-6
    assert np.allclose(grid.interpolate(values.real, *grid.coordinates), values.real)
    assert grid.peak(values) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("grid", GRIDS, ids=repr)
def test_integrals_and_momenta(grid):
    values = packet(*grid.coordinates)
    mass = (np.pi / 2) ** (grid.dimensions / 2) / 0.8**0.5
    sums = grid.integrate(np.abs(values) ** 2), (grid.weights * np.abs(values) ** 2).sum()
    assert [*sums, np.linalg.norm(grid.coefficients(values)) ** 2] == pytest.approx([mass] * 3)
    expected = [*[0.5, -0.25, 0][: grid.dimensions], 0.37 * -0.25 + 0.21 * 0.5]
    assert np.array(grid.momenta(values)) / mass == pytest.approx(expected, abs=1e-8)


def test_the_peak_of_a_ring():
    grid = PeriodicGrid(64, 14, dimensions=2)
    x, y = grid.coordinates
    assert grid.peak((x + 1j * y) * np.exp(-(x**2) - y**2)) == pytest.approx((2 * np.e) ** -0.5, rel=1e-7)


def test_a_window_damps_each_axis_as_the_line_does():
    grid = WindowedGrid((32, 24), (2, 3), 4, dimensions=2)
    factors = [np.random.default_rng(2).normal(size=(line.points, 2)).view(complex)[:, 0] for line in grid.lines]
    damped = [line.absorber(lambda k: k).damp(u, 0.01) for line, u in zip(grid.lines, factors, strict=True)]
    assert np.allclose(grid.absorber(lambda k: k).damp(np.outer(*factors), 0.01), np.outer(*damped))


def test_a_grid_is_a_value():
    grid = GRIDS[0]
    assert isinstance(grid, Grid) and grid == pickle.loads(pickle.dumps(grid)) == eval(repr(grid)) != GRIDS[1]
    assert (grid.points, grid.scale, GRIDS[1].points, grid.node_count) == ((96, 80), (5, 4), 64, 7680)
    assert MappedGrid(8, 2, dimensions=1) == MappedGrid(8, 2) and len({grid, grid.resized((96, 80), (5, 4))}) == 1


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: MappedGrid(33, 1, dimensions=2), "even"),
        (lambda: MappedGrid(32, 1, dimensions=4), "1, 2 or 3"),
        (lambda: PeriodicGrid((32, 32, 32), 1, dimensions=2), "each of the 2 axes"),
        (lambda: FractionalLaplacian(GRIDS[0], 1.5, "convolution"), "line alone"),
        (lambda: FractionalLaplacian(GRIDS[0], 1.5)(np.ones(96)), "shape"),
        (lambda: FractionalLaplacian(GRIDS[0], 1.5)(np.exp(-(GRIDS[0].x[:, None] ** 2)) * np.ones(80)), "decay"),
        (lambda: GRIDS[0].interpolate(np.ones((96, 80)), 0), "x, y"),
    ],
)
def test_refusals(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


def test_a_first_node_that_rounds_to_outside_its_box_is_kept():
    grid = IsolatedGrid(75, 18.903097580277176, dimensions=2)
    assert grid.x[0] < -grid.length / 2
    assert np.allclose(grid.resample(np.ones(grid.shape), grid.x[:3], 0 * grid.x[:3]), 1)
    assert np.allclose(grid.lines[0].resample(np.ones(75), grid.x[:3]), 1)


def test_a_long_thin_grid_is_interpolated_without_a_matrix():
    grid = PeriodicGrid((8, 2**15), (2 * np.pi, 4000 * np.pi), dimensions=2)
    x, y = grid.coordinates
    assert np.allclose(grid.interpolate(np.exp(1j * (x + y)), x + 0.3, y + 0.1), np.exp(1j * (x + y + 0.4)))
