"""Figures of runs on the radial grid."""

import numpy as np
import pytest
from support import UNCHECKED, solve

from nls_solver import InputError, figure
from nls_solver._plots.comparison import comparison_figure

# The equation is iψ_t = −ψ, so every snapshot is known.
STILL = UNCHECKED | {"equation.dispersion": 0, "equation.nonlinearity": "1", "time.end": 0.5, "output.interval": 0.25}
STILL |= {"time.integrator": "split4", "time.step": 0.25, "initial.expression": "exp(-r^2/2)"}
STILL |= {"grid.kind": "radial", "grid.dimensions": 3, "grid.points": 48, "grid.scale": 3}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return solve(STILL, output=tmp_path_factory.mktemp("radial") / "out")


@pytest.mark.parametrize("name, label, peak", [("modulus", "$r$", 1), ("wavenumbers", "$k$", (2 * np.pi) ** 1.5)])
def test_a_gaussian_and_its_transform_are_drawn_from_zero(run, name, label, peak):
    [panel] = figure(run, name, times=0.5).axes
    x, y = panel.lines[0].get_data()
    assert panel.get_xlabel() == label and x[0] == 0 and x[-1] > 3
    assert np.abs(y - peak * np.exp(-(x**2) / 2)).max() < 1e-6


def test_the_maps_are_over_the_radius_and_over_modes_without_a_sign(run):
    solution, spectrum = figure(run).axes[0], figure(run, "spectrum").axes[0]
    assert solution.get_xlabel() == "r" and solution.get_xlim()[0] == 0
    sizes = spectrum.images[0].get_array()[0]
    assert spectrum.get_xlim() == (-0.5, 47.5) and sizes[0] > 0.1 and sizes[-1] < 1e-6
    assert comparison_figure({"one": run}, []).axes[0].get_xlabel() == "r"
    with pytest.raises(InputError, match="radial grid, which cannot be sliced"):
        figure(run, slice="r=1")
