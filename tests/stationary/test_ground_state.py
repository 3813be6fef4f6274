"""Ground states, from `ground_state` and inside expressions."""

import numpy as np
import pytest
from support import error_from, simulate

from nls_solver import InputError, MappedGrid, PeriodicGrid, ground_state


@pytest.mark.parametrize(
    "grid, alpha, mass, peak",
    [
        (MappedGrid(1024, 4), 1, 1.23466776, 1.89064170),
        (MappedGrid(2047, 8), 1.5, 2.27332852, 1.53910217),
        (MappedGrid(512, 4), 2, 8**0.5, 2**0.5),
        (PeriodicGrid(512, 40), 2, 8**0.5, 2**0.5),
    ],
)
def test_ground_states(grid, alpha, mass, peak):
    state = ground_state(grid, alpha)
    assert [state.mass, state.peak] == pytest.approx([mass, peak], abs=1e-8) and state.residual < 1e-10


@pytest.mark.slow
@pytest.mark.parametrize("frequency", [0.1, 0.187])
def test_cubic_quintic_ground_state(frequency):
    grid = MappedGrid(512, 10)
    state = ground_state(grid, 2, frequency, nonlinearity="rho - c*rho^2", parameters={"c": 1})
    density = (
        4 * frequency / (1 + np.sqrt(1 - 16 * frequency / 3) * np.cosh(np.sqrt(8 * frequency) * grid.x.clip(-99, 99)))
    )
    assert np.abs(state.values - np.sqrt(density)).max() < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    "points, alpha, options",
    [
        (512, 1.5, {"nonlinearity": "-rho"}),
        (512, 1.5, {"frequency": -1}),
        (64, 1.5, {"nonlinearity": "rho/(1 + rho)", "frequency": 1.2}),
        (512, 1.5, {"nonlinearity": "rho*(2 + tanh(x))"}),
        (256, 2, {"nonlinearity": "rho - rho^2", "frequency": 0.2}),
        (512, 0.4, {}),
        (16, 1, {}),
    ],
)
def test_a_missing_ground_state_is_reported(monkeypatch, points, alpha, options):
    monkeypatch.setattr("nls_solver._stationary.search._MOST_STEPS", 25)  # so that it gives up sooner
    with pytest.raises(InputError, match="no ground state"):
        ground_state(MappedGrid(points, 5), alpha, **options)


def test_ground_state_in_an_expression_is_stationary_and_can_be_boosted():
    run = simulate({"grid.points": 512, "initial.expression": "ground_state(x, 2)"})
    assert np.abs(run.psi() - np.exp(2j) * run.psi(0)).max() < 1e-8
    run = simulate({"equation.alpha": 2, "initial.expression": "ground_state(x + 1, 1/2)*exp(i*x)"})
    assert error_from(run, lambda x, t: np.exp(1j * x) / np.cosh(x)) < 1e-7
