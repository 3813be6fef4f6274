"""The stability limit of an explicit step, under a general symbol."""

import numpy as np
import pytest

import nls_solver


@pytest.mark.parametrize(("symbol", "largest"), [("kx^2 - ky^2", 16), ("abs(kx)^1.5 + ky^2", 24), ("kx^2 + kx*ky", 32)])
def test_the_limit_is_that_of_the_fastest_mode(symbol, largest):
    def final(step):
        config = {
            "equation": {"symbol": symbol, "nonlinearity": "0"},
            "grid": {"dimensions": 2, "kind": "periodic", "points": 8, "length": 2 * np.pi},
            "time": {"integrator": "rk4", "step": step, "end": step},
            "output": {"interval": step},
            "initial": {"expression": "1"},
        }
        return list(nls_solver.evolve(config))[-1][1]

    assert np.allclose(final(2.7 / largest), 1)
    with pytest.raises(nls_solver.InputError, match="stability limit"):
        final(2.9 / largest)
