"""The convolution method and its singular integral."""

import json

import mpmath
import numpy as np
import plain
import pytest
from scipy.special import erf
from support import DATA, complex_values, erf_image, fitted_order, rational_image

from operators import FractionalLaplacian, MappedGrid, SingularIntegral
from operators._mapped.convolution import operator, transform

REFERENCE = json.loads((DATA / "convolution.json").read_text())


def integrand(s):
    return (4j * np.cos(s) - 4 * np.sin(s)) * np.exp(2j * s)


def close(values, expected, tolerance):
    return np.abs(values - expected).max() <= tolerance * np.abs(expected).max()


def direct_sum(points, refinement, beta, gamma, samples):
    """The published double sum, term by term in 30 digits."""
    cells = 2 * refinement * points

    def cell(left, power):
        middle = h * (left + 0.5)
        rise = mpmath.sign(left + 1) * abs(h * (left + 1)) ** (power + 1) - mpmath.sign(left) * abs(h * left) ** (
            power + 1
        )
        return (mpmath.sin(middle) / middle) ** power * rise / (power + 1)

    with mpmath.workdps(30):
        h = mpmath.pi / cells
        weighted = [cell(min(n, cells - 1 - n), beta) * complex(samples[n]) / h for n in range(cells)]
        sums = [
            sum(w * cell(n - (2 * j + 1) * refinement, gamma) for n, w in enumerate(weighted)) for j in range(points)
        ]
        return np.array(sums, complex)


@pytest.mark.parametrize("record", REFERENCE["singular_integral"])
def test_integral_matches_the_authors_code(record):
    arguments = [record[name] for name in ("points", "refinement", "beta", "gamma")]
    s = plain.midpoints(*arguments[:2])
    samples = np.exp(np.cos(s)) + 1j * s**2
    assert close(SingularIntegral(*arguments)(samples), complex_values(record), 1e-13)
    assert close(plain.singular_integral(*arguments, samples), complex_values(record), 1e-11)


@pytest.mark.parametrize("record", REFERENCE["fractional_laplacian"])
def test_laplacian_matches_the_authors_code(record):
    grid = MappedGrid(record["points"], record["scale"])
    u = erf(grid.x) + np.exp(-((grid.x - 1) ** 2) + 1j * grid.x)
    laplacian = FractionalLaplacian(grid, record["alpha"], "convolution", record["refinement"])
    assert close(laplacian(u), complex_values(record), 1e-12)
    assert close(plain.from_nodes(u, record["refinement"], record["alpha"], grid.scale), complex_values(record), 1e-11)


@pytest.mark.parametrize("arguments", [(1, 3, 0.1, -0.99), (6, 2, 3.5, 0.0), (13, 3, 1.99, -0.99), (9, 1, 0.4, 2.5)])
def test_integral_matches_the_direct_sum(arguments):
    samples = np.random.default_rng(2).normal(size=2 * arguments[0] * arguments[1])
    result = SingularIntegral(*arguments)(samples)
    assert result.dtype == float and close(result, direct_sum(*arguments, samples), 1e-13)


@pytest.mark.parametrize("points, refinement", [(1, 9), (4, 12), (5, 5), (9, 64), (40, 8), (64, 33), (101, 700)])
@pytest.mark.parametrize("alpha", [0.6, 1.99])
def test_interpolating_across_phases_changes_nothing(points, refinement, alpha):
    # Noise has the top modes, where interpolation is hardest. Its integrand is summed here as a cosine series.
    coefficients, k = np.random.default_rng(3).normal(size=points), np.arange(points)

    def exact_integrand(s):
        angles = np.outer(s, k)
        return -np.sin(s) * (np.cos(angles) @ (k**2 * coefficients)) - 2 * np.cos(s) * (
            np.sin(angles) @ (k * coefficients)
        )

    u = np.cos(np.outer(np.pi * (k + 0.5) / points, k))[::-1] @ coefficients
    laplacian = FractionalLaplacian(MappedGrid(points, 2), alpha, "convolution", refinement)
    assert close(laplacian(u), laplacian.from_integrand(exact_integrand), 1e-12)


@pytest.mark.slow
def test_a_kink_below_round_off_needs_no_direct_sum(monkeypatch):
    grid = MappedGrid(20_001, 1)
    u = np.random.default_rng(5).normal(size=grid.points)
    interpolated = FractionalLaplacian(grid, 1.5, "convolution", 34)(u)
    monkeypatch.setattr(operator, "series_table", lambda rule: rule.table())
    assert close(interpolated, FractionalLaplacian(grid, 1.5, "convolution", 34)(u), 1e-13)


@pytest.mark.parametrize("points", [1, 300, 1012, 12_001])
def test_four_step_transforms_give_the_same_integral_on_any_threads(points, monkeypatch):
    monkeypatch.setattr(transform, "_BLOCKED_LENGTH", 1)
    monkeypatch.setattr(transform, "_MOST_ROWS", 15)
    samples = np.random.default_rng(4).normal(size=(4 * points, 2)) @ [1, 1j]
    one, three = (SingularIntegral(points, 2, 0.7, 0.3, threads=n)(samples) for n in (1, 3))
    assert np.array_equal(one, three) and close(one, plain.singular_integral(points, 2, 0.7, 0.3, samples), 1e-11)


@pytest.mark.parametrize("alpha", [0.1, 0.9, 1.3, 1.9])
def test_second_order_in_the_refinement(alpha):
    refinements, grid, unit = np.array([64, 128, 256, 512]), MappedGrid(128, 2.1), MappedGrid(128, 1)
    from_nodes, from_function = [], []
    for r in refinements:
        image = FractionalLaplacian(grid, alpha, "convolution", r)(erf(grid.x))
        from_nodes.append(np.linalg.norm(image - erf_image(grid.x, alpha)))
        image = FractionalLaplacian(unit, alpha, "convolution", r).from_integrand(integrand)
        from_function.append(np.linalg.norm(image - rational_image(unit.x, alpha)))
    assert fitted_order(1 / refinements, from_nodes) == pytest.approx(2, abs=0.15)
    assert fitted_order(1 / refinements, from_function) == pytest.approx(2, abs=0.15)


@pytest.mark.slow
def test_no_loss_of_accuracy_near_alpha_two():
    grid = MappedGrid(128, 1)
    image = FractionalLaplacian(grid, 1.99, "convolution", 65536).from_integrand(integrand)
    assert np.abs(image - rational_image(grid.x, 1.99)).max() <= 1e-12


@pytest.mark.slow
def test_the_papers_erf_example():
    grid = MappedGrid(2**20, 2.1)
    image = FractionalLaplacian(grid, 0.9, "convolution", 8)(erf(grid.x))
    assert np.abs(image[::64] - erf_image(grid.x[::64], 0.9)).max() <= 2.7311e-14


@pytest.mark.slow
def test_threads_do_not_change_a_bit():
    grid = MappedGrid(10_000, 200)  # large enough for each thread to have a phase
    u = np.exp(1j * grid.x) / (1 + grid.x**2)
    one, two = (FractionalLaplacian(grid, 1.5, "convolution", 16, threads=n)(u) for n in (1, 2))
    assert np.array_equal(one, two) and close(one, plain.from_nodes(u, 16, 1.5, 200), 1e-9)


@pytest.mark.parametrize("arguments", [(0, 1, 1, 0), (4, 0, 1, 0), (4, 1, 0, 0), (4, 1, 1, -1), (4, 1.5, 1, 0)])
def test_bad_integral_arguments(arguments):
    with pytest.raises(ValueError, match="must be"):
        SingularIntegral(*arguments)
