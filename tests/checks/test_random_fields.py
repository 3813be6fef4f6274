"""A few of the random problems of benchmarks/honesty_fields.py, and checks of the judge and of its answers."""

from dataclasses import replace

import honesty
import honesty_fields
import numpy as np
import pytest
from fields_reference import Box, runge_kutta


@pytest.mark.parametrize("seed", [4, 6, 12, 16, 42])
def test_a_problem_on_a_good_grid_is_right_without_a_warning(seed):
    result = honesty.outcome(honesty_fields.draw(seed))
    assert result.ending == "right", result


def test_an_inaccurate_run_warns():
    result = honesty.outcome(honesty_fields.draw(51))
    assert result.ending == "warned"
    assert not result.is_accurate


def test_the_judge_notices_an_error_in_the_second_field():
    problem = honesty_fields.draw(2)
    other = replace(problem, exact=lambda mesh, psi: problem.exact(mesh, psi) + np.array([[0], [0.002]]))
    assert honesty.outcome(other).ending == "wrong"


def test_the_reference_turns_a_manakov_soliton():
    shared, x = {"alpha": 2, "nonlinearity": "rho_u + rho_v"}, np.linspace(-5, 5, 11)
    fields = {"u": shared | {"source": "-t*v", "initial": "sech(x)"}, "v": shared | {"source": "-t*u"}}
    exact = np.outer([np.cos(0.5), 1j * np.sin(0.5)], np.exp(0.5j) / np.cosh(x))
    assert np.abs(runge_kutta(fields, 1, Box(1, 40, 160), 40)(x) - exact).max() < 1e-5
