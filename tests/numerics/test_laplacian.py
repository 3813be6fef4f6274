"""The fractional Laplacians, against closed forms."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.special import erf, eval_laguerre, roots_genlaguerre
from support import arctan_image, erf_image, gaussian_image, rational, rational_image

from operators import FractionalLaplacian, MappedGrid, PeriodicGrid, SingularIntegral
from operators._mapped.galerkin import Galerkin

PAIRS = [
    (lambda x: np.exp(-(x**2)), gaussian_image),
    (erf, erf_image),
    (np.arctan, arctan_image),
    (rational, rational_image),
]
KINDS = [(MappedGrid(256, 4), method) for method in ("galerkin", "spectral", "convolution")]
KINDS.append((PeriodicGrid(256, 30), "galerkin"))


def matrix_of(laplacian, points):
    return np.array([laplacian(unit) for unit in np.eye(points, dtype=complex)]).T


@pytest.mark.parametrize("points", [256, 311])
@pytest.mark.parametrize(
    "alpha, tolerance", [(0.05, 5e-12), (1, 5e-12), (1.5, 5e-12), (2, 5e-12), (3.3, 1e-8), (4, 1e-7)]
)
def test_spectral_matches_closed_forms(points, alpha, tolerance):
    grid = MappedGrid(points, 2.1)
    laplacian = FractionalLaplacian(grid, alpha, "spectral")
    for function, image in PAIRS:
        assert np.abs(laplacian(function(grid.x)) - image(grid.x, alpha)).max() <= tolerance
    assert np.abs(laplacian(np.full(points, 3.0))).max() < 1e-13


@pytest.mark.slow
def test_spectral_keeps_its_accuracy_on_a_huge_grid():
    grid = MappedGrid(2**20, 2.1)
    laplacian = FractionalLaplacian(grid, 2, "spectral")
    for function, image in PAIRS:
        assert np.abs(laplacian(function(grid.x))[1000::8191] - image(grid.x[1000::8191], 2)).max() <= 1e-10


@pytest.mark.parametrize("alpha", [0.3, 1, 1.7, 2, 4])
def test_galerkin_has_the_eigenvalues_of_the_laguerre_integrals(alpha):
    nodes, weights = roots_genlaguerre(12, alpha)
    laguerre = np.array([eval_laguerre(n, nodes) for n in range(10)])
    expected = np.linalg.eigvalsh((laguerre * weights) @ laguerre.T) / 6**alpha
    found = np.linalg.eigvals(matrix_of(FractionalLaplacian(MappedGrid(20, 3), alpha), 20))
    assert np.sort(found.real) == pytest.approx(np.repeat(expected, 2), rel=1e-8)


@pytest.mark.parametrize("points", [2, 3, 31, 64])
@pytest.mark.parametrize("alpha", [0.4, 1, 2, 3.5])
def test_galerkin_is_real_self_adjoint_positive_and_bounded(points, alpha):
    grid = MappedGrid(points, 3)
    matrix, root = matrix_of(FractionalLaplacian(grid, alpha), points), np.sqrt(grid.weights)
    symmetric, size = root[:, None] * matrix / root, np.abs(matrix).max()
    assert np.abs(symmetric.imag).max() < 1e-13 * size and np.abs(symmetric - symmetric.T).max() < 1e-13 * size
    assert np.abs(Galerkin(grid.points, grid.scale, alpha, 1).times(1)(np.eye(points)) - matrix).max() < 1e-12 * size
    eigenvalues = np.linalg.eigvalsh(symmetric.real)
    assert eigenvalues[0] > 0 and eigenvalues[-1] < grid.largest_wavenumber**alpha


@pytest.mark.slow
@pytest.mark.parametrize("points", [1024, 1031])
@pytest.mark.parametrize("alpha, tolerance", [(0.9, 1e-7), (1, 1e-12), (1.5, 1e-9), (2, 1e-10), (4, 1e-5)])
def test_galerkin_on_a_gaussian(points, alpha, tolerance):
    grid = MappedGrid(points, 5)
    assert (
        np.abs(FractionalLaplacian(grid, alpha)(np.exp(-(grid.x**2))) - gaussian_image(grid.x, alpha)).max() < tolerance
    )


def test_periodic_multiplies_each_wave():
    grid = PeriodicGrid(45, 4 * np.pi)
    wave = np.exp(-2.5j * grid.x)
    assert np.abs(FractionalLaplacian(grid, 0.7)(wave + 1) - 2.5**0.7 * wave).max() < 1e-13


@pytest.mark.parametrize("grid, method", KINDS)
def test_calling_contract(grid, method):
    laplacian, u = FractionalLaplacian(grid, 1.3, method), np.exp(-(grid.x**2)) * (1 + grid.x)
    u.flags.writeable = False
    first = laplacian(u)
    kept, tiny = first.copy(), laplacian(1e-20j * u)
    assert first.dtype == float and np.array_equal(first, kept)
    assert np.abs(tiny * 1e20 - 1j * first).max() < 1e-11
    assert not laplacian([0] * 256).any()
    for twin in (pickle.loads(pickle.dumps(laplacian)), copy.deepcopy(laplacian)):
        assert np.array_equal(twin(u), first)
    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(image, first) for image in pool.map(laplacian, [u] * 50))
    for bad in (u[1:], u * np.nan, ["a"] * 256):
        with pytest.raises((ValueError, TypeError), match="u must"):
            laplacian(bad)


def test_integral_pickles():
    integral, samples = SingularIntegral(5, 2, 0.5, -0.3), np.arange(20.0)
    assert np.array_equal(pickle.loads(pickle.dumps(integral))(samples), integral(samples))


@pytest.mark.parametrize(
    "arguments, words",
    [
        ((1, "convolution"), "spectral.*galerkin"),
        ((2, "convolution"), "spectral.*galerkin"),
        ((0,), "alpha"),
        ((4.1,), "alpha"),
        ((1.5, "fourier"), "galerkin"),
        ((1.5, "galerkin", 4), "refinement"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(ValueError, match=words):
        FractionalLaplacian(MappedGrid(16, 1), *arguments)


def test_galerkin_refuses_a_function_that_does_not_decay():
    grid = MappedGrid(64, 2)
    with pytest.raises(ValueError, match="spectral"):
        FractionalLaplacian(grid, 1.5)(erf(grid.x))
