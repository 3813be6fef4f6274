"""Programs that call or override the former names of a grid's and an operator's members keep working."""

from dataclasses import dataclass

import numpy as np
import pytest

import nls_solver
from operators import Domain, FractionalLaplacian, Grid, IsolatedGrid, MappedGrid, Operator, PeriodicGrid, WindowedGrid

MAPPED, BOX, WINDOWED = MappedGrid(64, 4), PeriodicGrid(64, 20), WindowedGrid(64, 4, 10)


def test_the_former_members_can_be_called():
    wave = np.exp(3j * 2 * np.pi / 20 * BOX.x) + np.exp(30j * 2 * np.pi / 20 * BOX.x)
    assert BOX.top == 0.9 and BOX.top_share(wave) == pytest.approx(0.5**0.5) and BOX.shortfall(wave) == "core"
    assert list(BOX.mode_heights[[1, -2]]) == [1, 2] and BOX.on_the_line(wave, np.array([11.0])) == 0
    assert [grid.stands_for_line for grid in (MappedGrid, IsolatedGrid, PeriodicGrid)] == [True, True, False]
    assert [grid.caption for grid in (MAPPED, BOX, WINDOWED)] == ["L = 4", "box of length 20", "L = 4, window 10"]
    assert MAPPED.objection(np.ones(64)).endswith(
        'raise grid.scale if it is merely wide, or use grid.kind = "periodic".'
    )
    assert MAPPED.objection(np.exp(-(MAPPED.x**2))) is None
    assert "does not decay" in MAPPED.self_adjoint_operator(1).objection(np.ones(64))
    assert BOX.advice(shortfall="reach", at_start=False) == (
        "waves have reached the edge of the box",
        "Try grid.points = 128 with grid.length = 40.",
    )


def test_a_grid_that_defines_only_the_former_members():
    former = {"mode_heights", "shortfall", "edge", "x", "weights", "largest_wavenumber", "extent_name", "mode_family"}
    former |= {"position", "interpolate", "mirrored", "coefficients", "fourier_transform", "momentum", "refinements"}
    former |= {"extent_for", "self_adjoint_operator", "_wavenumbers"}
    members = {name: getattr(PeriodicGrid, name) for name in former}
    members["mode_heights"] = property(lambda grid: np.abs(np.fft.fftfreq(grid.points)))
    namespace = {"__annotations__": {"length": float}, "stands_for_line": False, **members}
    grid = dataclass(frozen=True)(type("OwnGrid", (Grid,), namespace))(256, 40)
    assert grid.domain is Domain.PERIODIC and grid.shape == (256,)
    assert nls_solver.ground_state(grid, 2).mass == pytest.approx(8**0.5, abs=1e-9)


def test_overrides_of_the_former_members_are_obeyed():
    class Fussy(Operator):
        def __call__(self, values):
            return values

        def objection(self, values):
            return super().objection(values) or "never"

    class Strict(MappedGrid):
        def top_share(self, values):
            return 1 + super().top_share(values)

        def operator(self, *_):
            return Fussy()

    assert Strict(64, 4).resolution(np.zeros(64)) == 1
    with pytest.raises(ValueError, match="never"):
        FractionalLaplacian(Strict(64, 4), 1)(np.zeros(64))
