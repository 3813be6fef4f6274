"""A few of the random problems of benchmarks/honesty_plane.py, and checks of the judge and of its answers."""

from dataclasses import replace

import honesty
import honesty_plane
import numpy as np
import pytest


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 4, 6, 14, 18])
def test_a_problem_on_a_good_grid_is_right_without_a_warning(seed):
    result = honesty.outcome(honesty_plane.draw(seed))
    assert result.ending == "right", result


@pytest.mark.slow
@pytest.mark.parametrize("seed", [5, 33, 91])
def test_an_inaccurate_run_warns(seed):
    result = honesty.outcome(honesty_plane.draw(seed))
    assert result.ending == "warned"
    assert not result.is_accurate


def test_the_judge_notices_an_error_of_which_nothing_warns():
    problem = honesty_plane.draw(4)
    other = replace(problem, exact=lambda mesh, psi: 1.002 * problem.exact(mesh, psi))
    assert honesty.outcome(other).ending == "wrong"


def test_the_advice_of_several_warnings_is_combined():
    messages = [
        "the grid misses it near x = 0.1, y = 0.4. Try grid.points = [64, 512], or a smaller grid.length.",
        "(past checks.resolution_tolerance = 0.0001). Try grid.points = 128 with grid.length = [8, 9.5].",
    ]
    advised = honesty.advised_settings({"grid.points": 32, "time.end": 1}, messages)
    assert advised == {"grid.points": [128, 512], "grid.length": [8, 9.5], "time.end": 1}


def test_quadrature_and_splitting_agree_on_a_fractional_vortex():
    x = np.linspace(0, 5, 11)
    by_quadrature = honesty_plane.hankel_transform(lambda k: k**1.3 / 2, 1, 1.0, x)
    problem = lambda x, y: (x + 1j * y) * np.exp(-(x**2 + y**2) / 2), lambda x, y: 0, None, 1.3, 1.0
    by_splitting = honesty_plane.split_step(*problem, dimensions=2, length=60, points=128, steps=1)
    assert np.abs(by_splitting(x, 0)[:, 0] - by_quadrature).max() < 1e-5


@pytest.mark.slow
def test_shooting_gives_the_critical_mass():
    r = np.linspace(0, 20, 20001)
    mass = 2 * np.pi * r[1] * np.sum(r * honesty_plane.townes_profile()(r) ** 2)
    assert mass == pytest.approx(11.70090, abs=1e-4)
