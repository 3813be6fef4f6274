"""Runs from Python, with arrays and functions."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import BOX, RK4, UNCHECKED, assert_same_results, settings, simulate, soliton, solve, steps_of

import nls_solver
from nls_solver import InputError, SolverWarning, evolve, load_config

BARE = {"initial.expression": None, "equation.alpha": 2, "grid.points": 192}
RING = {"grid.kind": "periodic", "grid.length": 2 * np.pi, "grid.points": 16, "initial.expression": "1"}


def last(*changes, **given):
    return list(evolve(settings(*changes), **given))[-1][1]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        RK4 | {"output.diagnostics_interval": 0.1},
        {"grid.window": 4, "grid.points": 256, "time.integrator": "split4"},
    ],
)
def test_it_yields_what_a_run_stores_and_writes_nothing(changes):
    states = []
    for t, psi in evolve(settings(changes)):
        states.append((t, psi.tobytes()))
        psi[:] = 0  # it is the caller's own
        assert np.geterr()["over"] == "warn"
    assert not list(Path().iterdir())
    run = solve(changes)
    assert states == [(t, run.psi(t).tobytes()) for t in run.times]


@pytest.mark.parametrize(
    "changes",
    [RK4 | {"output.diagnostics_interval": 0.1}, RING | {"equation.potential": "i", "checks.max_amplitude": 2}],
)
def test_the_in_memory_runs_of_these_tests_equal_stored_runs(changes):
    kept, stored = simulate(changes), solve(changes)
    assert (kept.status, kept.steps) == (stored.status, steps_of(stored))
    assert np.array_equal(kept.times, stored.times)
    assert all(np.array_equal(kept.psi(t), stored.psi(t)) for t in stored.times)
    assert all(np.array_equal(kept.diagnostics[name], column) for name, column in stored.diagnostics.items())


@pytest.mark.parametrize("integrator", ["dop853", "etdrk4", "split4"])
@pytest.mark.parametrize("kind", ["functions", "short functions", "arrays"])
def test_arrays_and_functions(kind, integrator):
    config = load_config(settings(BARE, {"time.integrator": integrator}))
    x = config.grid.x
    start = soliton(x, 0) / 2
    given = {
        "functions": {
            "initial": lambda x: soliton(x, 0) / 2,
            "potential": lambda x, t: 3 * math.sin(math.pi * t) ** 2 * 2,
            "nonlinearity": lambda rho, x, t: 4 * rho,
        },
        "short functions": {
            "initial": lambda _: start,
            "potential": lambda x, height=3: height + 0 * x,
            "nonlinearity": lambda rho: np.fft.ifft(4 * np.fft.fft(rho)).real,
        },
        "arrays": {"initial": start, "potential": [3] * len(x), "nonlinearity": np.full(len(x), 4)},
    }[kind]
    *_, (t, psi) = evolve(config, **given)
    assert t == 1 and np.abs(psi - np.exp(-3j) * soliton(x, 1) / 2).max() < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize("integrator", ["dop853", "split4"])
@pytest.mark.parametrize(
    "drive, area",
    [
        (lambda t: math.exp(-(((t - 0.61337) / 5e-5) ** 2)) / 5e-5, math.pi**0.5),
        (lambda t: math.exp(-(((t - 0.61337) / 2e-3) ** 2)) / 2e-3, math.pi**0.5),
        (lambda t: 5e3 if 0.3 < t < 0.3002 else 0, 1),
        (lambda t: 7 if t >= 0.5 else 0, 3.5),
        (lambda t: 10 * abs(t - 0.4), 2.6),
        (lambda t: 3 * math.sqrt(t), 2),
    ],
)
def test_pulses_and_jumps_in_a_function_are_seen(drive, area, integrator):
    psi = last(RING, {"time.integrator": integrator}, potential=lambda x, t: drive(t))
    assert abs(psi[0] - np.exp(1j * (1 - area))) < 1e-6


@pytest.mark.slow
def test_gain_and_loss_from_functions():
    psi = last(RING, nonlinearity=lambda rho, x, t: 0.5j * rho if t > 0.5 else 0 * rho)
    assert abs(psi[0] - 1.5**-0.5) < 1e-8


def test_a_function_that_ignores_t_is_a_static_trap():
    trap = {"equation.alpha": 2, "initial.expression": "exp(-x^2/2)", "time.integrator": "etdrk4", "time.step": 0.25}
    psi = last(trap, potential=lambda x, t: x**2 / 2, nonlinearity=0)
    assert np.abs(psi - np.exp(-0.5j - load_config(settings()).grid.x ** 2 / 2)).max() < 1e-9


@pytest.mark.parametrize(
    "changes, given, words",
    [
        ({"grid.points": 64, "time.end": 4}, {}, "under-resolved"),
        (BOX, {"potential": lambda x, t: 500 * np.exp(-((200 * (x - 0.1)) ** 2))}, "misses or aliases"),
        (BOX, {"initial": lambda x: np.exp(-(x**2) + 20j * x)}, "misses or aliases"),
        (RK4, {"potential": lambda x, t: 10 * np.exp(-((500 * (t - 0.4033)) ** 2))}, "cannot resolve a pulse"),
    ],
)
def test_it_warns_as_a_run_does(changes, given, words):
    with pytest.warns(SolverWarning) as caught:
        last(changes, **given)
    assert any(words in str(warning.message) for warning in caught)


def test_it_fails_and_stops_as_a_run_does():
    with pytest.raises(nls_solver.NumericsError, match="mass drifted"):
        last(RK4, {"checks.mass_tolerance": 1e-15})
    *_, (t, psi) = evolve(settings(RING, {"equation.potential": "i", "checks.max_amplitude": 2}))
    assert (t, abs(psi[0])) == pytest.approx((math.log(2), 2))


@pytest.mark.parametrize(
    "given, words",
    [
        ({"initial": np.ones(5)}, r"initial.*shape \(5,\)"),
        ({"initial": lambda x: np.exp(-(x**2))[:, None]}, r"initial\(x\) returned.*shape \(128, 1\)"),
        ({"initial": lambda x: np.sqrt(x)}, "NaN"),
        ({"initial": "sech(x)"}, "not numbers"),
        ({"potential": np.full(128, np.nan)}, "potential.*NaN"),
        ({"potential": lambda x, t: None}, "returned NoneType"),
        ({"potential": lambda x, t: math.exp(x)}, "raised TypeError"),
        ({"potential": lambda x, t: np.sqrt(0.5 - t) + 0 * x}, r"potential\(x, t\) returned.*NaN.*t = "),
        ({"potential": lambda x, t: np.zeros(3) if 0.51 < t < 0.511 else 0}, "shape"),
        ({"potential": lambda x, t: 1j if 0.51 < t < 0.511 else 0}, "Add 0j"),
        ({"nonlinearity": lambda rho, x, t: rho[1:]}, r"nonlinearity\(rho, x, t\) returned.*shape"),
        ({"nonlinearity": lambda rho, x, t: np.sqrt(0.5 - rho)}, "NaN"),
    ],
)
def test_a_bad_function_is_refused_before_the_first_state(given, words):
    with pytest.raises(InputError, match=words):
        evolve(settings(), **given)


def test_a_config_with_no_initial_state_needs_one_from_python():
    for call in (evolve, nls_solver.run):
        with pytest.raises(InputError, match=r"initial\.expression is missing"):
            call(settings(BARE))


def test_a_run_from_an_array_is_stored_as_any_run_is(command):
    config = load_config(settings(BARE))
    start = soliton(config.grid.x, 0)
    run = solve(BARE, initial=start)
    assert np.array_equal(run.psi(0), start) and np.abs(run.psi() - soliton(run.x, 1)).max() < 1e-7

    solve(BARE, {"time.end": 0.25}, output="parts", initial=lambda x: soliton(x, 0))
    with pytest.raises(InputError, match="another initial state"):
        solve(BARE, output="parts", resume=True, initial=2 * start)
    solve(BARE, {"time.end": 0.5}, output="parts", resume=True, initial=start)
    solve(BARE, {"time.end": 0.75}, output="parts", resume=True)
    assert command("run", "parts/config.toml", "--resume", "--set=time.end=1", "--no-plots").code == 0
    assert_same_results("out", "parts")
    assert command("run", "out/config.toml", "--output=again", "--no-plots").code == 0
    assert_same_results("out", "again")


@pytest.mark.parametrize("points", [384, 385])
@pytest.mark.parametrize("grid", [{}, {"grid.window": 8}, BOX, BOX | {"grid.kind": "isolated"}])
def test_the_spectrum_on_every_grid(grid, points):
    run = solve({"initial.expression": "exp(-(x - 1)^2 + 2i*x)", "time.end": 0.01, "grid.points": points}, grid)
    k = np.append(np.linspace(-12, 12, 241), [1e3, -1e9])
    assert np.abs(run.spectrum(0, k) - np.pi**0.5 * np.exp(-((k - 2) ** 2) / 4 - 1j * (k - 2))).max() < 1e-11
    assert run.spectrum(None, 0).shape == ()


def test_the_spectrum_of_a_slow_tail_and_of_a_sharp_core():
    grid, k = nls_solver.MappedGrid(8192, 30), np.array([-40, -1e-4, 0, 0.3, 60])
    assert grid.fourier_transform(1 / (0.01 + grid.x**2), k) == pytest.approx(
        10 * np.pi * np.exp(-abs(k) / 10), abs=1e-8
    )


def impure_terms():
    rng, calls, buffer, held = np.random.default_rng(1), itertools.count(), np.zeros(128), {}

    def redrawn_when_t_changes(x, t):
        if held.get("t") != t:
            held.update(t=t, value=rng.normal())
        return held["value"]

    return {
        "noise": {"potential": lambda x, t: 0.1 * rng.normal(size=x.shape)},
        "noise under a trap": {"potential": lambda x: x**6 + 1e-4 * rng.normal()},
        "late noise": {"potential": lambda x, t: rng.normal() if t > 0.7 else 0},
        "brief noise": {"potential": lambda x, t: rng.normal() if 0.41 < t < 0.45 else 0},
        "one buffer": {"potential": lambda x: rng.random(out=buffer)},
        "memory": {"potential": redrawn_when_t_changes},
        "counter": {"nonlinearity": lambda rho: rho * (1 + 1e-6 * next(calls))},
    }


@pytest.mark.parametrize("kind", impure_terms())
def test_a_function_of_more_than_its_arguments_is_refused(kind):
    with pytest.raises(InputError, match="different values for the same arguments"):
        evolve(settings(), **impure_terms()[kind])


def test_a_function_that_the_loop_changes_is_refused():
    depth = [1]
    states = evolve(settings(), potential=lambda x: -depth[0] * np.exp(-(x**2)))
    next(states), next(states)
    depth[0] = 2
    with pytest.raises(InputError, match="different values"):
        next(states)


@pytest.mark.parametrize(
    "draw", [lambda rng, x: rng.choice([-1, 1]), lambda rng, x: 1 + 1e-9 * rng.normal(size=x.shape)]
)
def test_a_random_initial_state_is_its_first_draw(draw):
    rng, config = np.random.default_rng(2), load_config(settings())
    (_, psi), *_ = evolve(config, initial=lambda x: draw(rng, x) * np.exp(-(x**2)))
    x = config.grid.x
    assert np.array_equal(psi, draw(np.random.default_rng(2), x) * np.exp(-(x**2)))


NONLOCAL = BOX | {"grid.points": 256, "equation.alpha": 2, "initial.expression": "2*sech(2*x)", "output.interval": 1}


def raman(rho, x):
    return rho - 0.05 * np.gradient(rho, x)


@pytest.mark.parametrize(
    "stepping", [{}, {"time.integrator": "etdrk4"}, {"time.integrator": "split4", "time.step": 0.02}]
)
def test_a_nonlinearity_without_an_energy_is_solved_without_a_warning(stepping):
    x = load_config(settings(NONLOCAL)).grid.x
    k = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0])

    def slope(t, psi):
        return 1j * (raman(np.abs(psi) ** 2, x) * psi - np.fft.ifft(k**2 / 2 * np.fft.fft(psi)))

    expected = solve_ivp(slope, (0, 1), 2 / np.cosh(2 * x) + 0j, "DOP853", rtol=1e-9, atol=1e-9).y[:, -1]
    assert np.abs(last(NONLOCAL, stepping, nonlinearity=raman) - expected).max() < 1e-5


@pytest.mark.parametrize("nonlinearity", [raman, lambda rho: (np.roll(rho, 1) + rho + np.roll(rho, -1)) / 3])
def test_long_steps_of_splitting_are_noticed_with_a_nonlocal_nonlinearity(nonlinearity):
    with pytest.warns(SolverWarning, match=r"energy drifted|errors of the steps"):
        last(NONLOCAL, UNCHECKED, {"time.integrator": "split4", "time.step": 0.5}, nonlinearity=nonlinearity)


@pytest.mark.parametrize(
    "change",
    [
        {"initial.expression": "1.1*exp(-x^2)"},
        {"grid.scale": 6},
        {"observables.width": "x*rho"},
        {"time.end": 0.5},
    ],
)
def test_a_run_that_was_overwritten_reads_nothing_of_its_successor(change):
    first = solve()
    solve(change)
    for read in (first.psi, lambda: first.diagnostics, lambda: nls_solver.figure(first, "mass")):
        with pytest.raises(InputError, match="replaced"):
            read()


def test_runs_from_two_arrays_are_told_apart():
    first = solve(initial=lambda x: np.exp(-(x**2)))
    solve(initial=lambda x: -np.exp(-(x**2)))
    with pytest.raises(InputError, match="replaced"):
        first.psi(0)


def test_a_run_keeps_its_extent_when_a_resume_extends_it():
    first, alone = solve(), solve(output="alone")
    assert solve({"time.end": 50}, resume=True, wall_time=1e-9).status == "paused"
    assert first.status == "finished" and np.array_equal(first.psi(), alone.psi())
    solve({"time.end": 1.5}, resume=True)
    assert all(np.array_equal(first.diagnostics[name], column) for name, column in alone.diagnostics.items())
