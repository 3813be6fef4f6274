"""The function `noise` of the expression language."""

import numpy as np
import pytest
from support import BOX, simulate

from nls_solver._config.expressions.noise import noise


def test_the_values_of_noise_never_change():
    pinned = [
        0.69619110728377,
        -1.07625485517141,
        -0.27548079308802,
        -0.42743560136286,
        -1.54208999313844,
        -0.99519412666287,
        -0.16240988055079,
    ]
    x = np.array([-1e9, -2.7, 0, 0.3, 41.5])
    assert [*noise(x, 1), noise(0.3, 0), noise(0.3, -7)] == pytest.approx(pinned, abs=1e-13)


@pytest.mark.slow
def test_the_statistics_of_noise():
    x = np.arange(200_000) * 0.37
    values = noise(x, 3)
    assert [values.mean(), values.var(), (values**4).mean() / 3] == pytest.approx([0, 1, 1], abs=0.04)
    covariances = [(values * noise(x + lag, 3)).mean() for lag in (0.5, 1, 3)]
    assert [*covariances, (values * noise(x, 4)).mean()] == pytest.approx([np.exp(-0.25), np.exp(-1), 0, 0], abs=0.02)


def test_noise_is_one_smooth_function_on_every_grid():
    noisy = {"initial.expression": "exp(-x^2)*noise(x, seed)", "parameters.seed": 5, "grid.points": 256}
    x = np.linspace(-3, 3, 41)
    for run in (simulate(noisy, grid, {"time.end": 0.25}) for grid in ({}, BOX)):
        assert np.abs(run.grid.interpolate(run.psi(0), x) - np.exp(-(x**2)) * noise(x, 5)).max() < 1e-11
