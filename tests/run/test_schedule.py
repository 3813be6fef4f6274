"""The times at which a run stores snapshots and diagnostics."""

import numpy as np
import pytest
from support import RK4, UNCHECKED, solve, steps_of

SMOOTH = {"grid.points": 32, "grid.scale": 8, "initial.expression": "0.3*exp(-x^2/16)", **UNCHECKED}


def test_times_are_exact_multiples():
    run = solve(SMOOTH, RK4, {"time.step": 1 / 6, "output.interval": 1, "time.end": 30})
    assert np.array_equal(run.times, np.arange(31)) and steps_of(run) == 180


@pytest.mark.parametrize("interval, end, count", [(0.1, 0.3, 4), (0.3333333333, 1, 4), (0.7, 4.9, 8), (0.07, 7, 101)])
def test_an_interval_that_rounds_badly_leaves_no_tiny_last_step(interval, end, count):
    run = solve(SMOOTH, RK4, {"time.step": 0.03, "output.interval": interval, "time.end": end})
    assert np.array_equal(run.times, [*(interval * np.arange(count - 1)), end])
    assert run.diagnostics["step"].min() > 0.02


@pytest.mark.parametrize("stepping", [RK4, {}])
def test_an_end_off_the_output_grid_is_saved_once(stepping):
    run = solve(SMOOTH, stepping, {"output.interval": 0.3, "output.diagnostics_interval": 0.1, "time.end": 0.955})
    assert run.times == pytest.approx([0, 0.3, 0.6, 0.9, 0.955], abs=1e-15)
    assert run.diagnostics["time"] == pytest.approx([*np.arange(10) / 10, 0.955], abs=1e-15)


def test_extending_past_an_end_that_nearly_equals_an_output_time():
    thirds = {"output.interval": 0.3333333334}
    solve(SMOOTH, thirds)
    assert solve(SMOOTH, thirds, {"time.end": 2}, resume=True).times == pytest.approx(np.arange(7) / 3, abs=1e-9)


def test_the_default_interval_is_whole_steps():
    run = solve(SMOOTH, RK4, {"time.step": 0.03, "time.end": 12, "output.interval": None})
    assert run.config["output.interval"] == 0.12 and steps_of(run) == 400
