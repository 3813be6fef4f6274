"""Compiled loops and threads change the speed of a run, and compiled loops change none of its bits."""

import subprocess
import sys

import numpy as np
import pytest
from support import settings, simulate_quietly, write_config

import nls_solver
from nls_solver._run import acceleration
from operators import Loop

pytestmark = pytest.mark.slow

SPLIT = {"time.integrator": "split4", "time.step": 0.05, "time.end": 0.1, "output.interval": 0.1}
EXPLICIT = SPLIT | {"time.integrator": "rk4", "time.step": 0.005, "time.end": 0.01, "output.interval": 0.01}
BOX = {"grid.kind": "periodic", "grid.points": 2304, "grid.length": 60}
PLANE = {"grid.dimensions": 2, "grid.points": [46, 52], "initial.expression": "exp(-x^2 - (y - 1)^2 + i*x)"}
SPACE = PLANE | {"grid.dimensions": 3, "grid.points": [28, 26, 24], "initial.expression": "exp(i*z - r^2/4 + x - y)"}
EVERY_OPERATION = {"equation.nonlinearity": "-(rho^2 - 3*rho)/(1 + rho^4) + abs(rho^3 - 0.5)*sqrt(rho)"}
CASES = [
    EXPLICIT | {"grid.points": 256},
    EXPLICIT | EVERY_OPERATION | {"grid.points": 255, "equation.potential": "cos(t)*sech(x)"},
    SPLIT,
    SPLIT | BOX | EVERY_OPERATION | {"equation.potential": "sech(x)"},
    SPLIT | BOX | {"initial.expression": "5*sech(x)"},  # the second approximant of the tangent
    SPLIT | BOX | {"equation.potential": "x^2"},  # angles beyond both
    SPLIT | BOX | {"equation.nonlinearity": "log(1 + rho)", "equation.potential": "0.1i*tanh(x)"},
    SPLIT | BOX | {"time.integrator": "etdrk4"},
    SPLIT | PLANE | {"fields.u.nonlinearity": "rho_v", "fields.v.initial": "sech(r)"},
    SPLIT | SPACE | {"equation.potential": "t*exp(-z^2)"},
]


@pytest.fixture(autouse=True)
def plain_afterwards():
    yield
    Loop.use_compiled(False)


def test_every_compiled_loop_gives_the_bits_of_its_numpy_form(monkeypatch):
    monkeypatch.setenv("NLS_COMPILE", "1")
    if not Loop.use_compiled():
        pytest.skip("this processor has no fused multiply-add, or Numba is missing")
    compiled = [simulate_quietly(case).psi() for case in CASES]
    assert [loop._function.__name__ for loop in Loop._all if not loop._dispatcher.signatures] == []
    monkeypatch.setenv("NLS_COMPILE", "0")
    for case, psi in zip(CASES, compiled, strict=True):
        assert np.array_equal(simulate_quietly(case).psi(), psi), case


@pytest.mark.parametrize("grid", [{}, {"grid.kind": "isolated", "grid.length": 24}])
@pytest.mark.parametrize(
    "change", [{"equation.potential": "t*sech(r)"}, {"fields.u.source": "v", "fields.v.source": "u"}]
)
def test_threads_give_the_same_solution(grid, change):
    config = settings(SPLIT, PLANE, {"grid.points": [370, 360], "time.step": 0.1}, grid, change)
    one, three = (list(nls_solver.evolve(config, threads=threads))[-1][1] for threads in (1, 3))
    assert np.abs(one - three).max() < 1e-13


@pytest.mark.parametrize(("seconds_a_step", "is_long"), [(0.002, False), (0.05, True)])
def test_only_a_long_run_switches(monkeypatch, seconds_a_step, is_long):
    switches, clock = [], iter(seconds_a_step * np.arange(1000))
    monkeypatch.delenv("NLS_COMPILE", raising=False)
    monkeypatch.setattr(acceleration, "monotonic", lambda: next(clock))
    monkeypatch.setattr(Loop, "use_compiled", lambda *_: switches.append(True))
    simulate_quietly(SPLIT, {"time.step": 0.001})
    assert switches == [True] * is_long


@pytest.mark.writes_files
def test_it_runs_without_numba(monkeypatch):
    monkeypatch.setenv("NLS_COMPILE", "1")
    script = "import sys; sys.modules['numba'] = None; import nls_solver; print(nls_solver.run(sys.argv[1]).status)"
    done = subprocess.run([sys.executable, "-c", script, write_config(SPLIT)], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("finished\n", "")


def test_a_full_disk_does_not_stop_a_loop(monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Loop, "_all", [])
    monkeypatch.setattr("numba.core.caching.Cache.load_overload", fail)
    double = Loop(lambda value: 2 * value)
    if Loop.use_compiled():
        assert double.compiled(21) == 42
