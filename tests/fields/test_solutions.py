"""Several fields, sources, symbols and responses, against references, closed forms and a plain solver."""

import numpy as np
import pytest
from field_cases import BOX, COUPLER, REFERENCES, RING, plain_solution
from support import complex_values, fitted_order, simulate, simulate_quietly

import nls_solver

LINE = {"grid.points": 768, "grid.scale": 12}
GRIDS = {"mapped": LINE, "isolated": {"grid.kind": "isolated", "grid.points": 2048, "grid.length": 256}}


@pytest.mark.slow
@pytest.mark.parametrize("kind", GRIDS)
@pytest.mark.parametrize("name", REFERENCES)
def test_the_references_are_met(name, kind):
    case = REFERENCES[name]
    stepping = {"time.integrator": "etdrk4" if name == "ginzburg_landau" else "split4", "time.step": 0.01}
    stepping = stepping if kind == "isolated" or name == "third_order" else {"time.tolerance": 1e-10}
    stepping |= {"time.step": 0.004} if name == "ginzburg_landau" and kind == "isolated" else {}
    run = simulate(GRIDS[kind], stepping, {"output.interval": 1}, base=case["config"])
    found = [run.grid.interpolate(values, case["x"]) for values in np.atleast_2d(run.psi())]
    assert np.abs(found - complex_values(case)).max() < 1e-7


def filtered(values, symbol):
    return np.fft.ifft(symbol(np.fft.fftfreq(len(values), 1 / len(values))) * np.fft.fft(values))


# Each has its settings, its symbols and its forces. All start from u = 1 + 0.3 e^{ix} and v = 0.5 cos x.
SYSTEMS = {
    "cross phase": (
        {"fields.u.nonlinearity": "rho + 2*rho_v", "fields.v.nonlinearity": "0.5*rho_u - rho_v", "fields.v.alpha": 1},
        lambda k: (k**2 / 2, abs(k) / 2),
        lambda t, u, v: (-(abs(u) ** 2 + 2 * abs(v) ** 2) * u, (abs(v) ** 2 - 0.5 * abs(u) ** 2) * v),
    ),
    "coupler": (
        {"fields.u.source": "(0.3 + 0.4i)*v", "fields.v.source": "(0.3 - 0.4i)*u + 0.2*psi"},
        lambda k: (k**2 / 2, k**2 / 2),
        lambda t, u, v: ((0.3 + 0.4j) * v - abs(u) ** 2 * u, (0.3 - 0.4j) * u + (0.2 - abs(v) ** 2) * v),
    ),
    "mixing with walk-off": (
        {
            "equation.nonlinearity": 0,
            "fields.u.source": "-conj(u)*v",
            "fields.v.source": "-u^2",
            "fields.v.symbol": "kx",
        },
        lambda k: (k**2 / 2, k**2 / 2 + k),
        lambda t, u, v: (-u.conj() * v, -(u**2)),
    ),
    "driven, with gain": (
        {"fields.u.source": "sin(2*t)", "fields.u.nonlinearity": "rho_v + 0.2i*rho", "fields.v.potential": "0.1i*t"},
        lambda k: (k**2 / 2, k**2 / 2),
        lambda t, u, v: (np.sin(2 * t) - (abs(v) ** 2 + 0.2j * abs(u) ** 2) * u, (0.1j * t - abs(v) ** 2) * v),
    ),
    "delayed response": (
        {"fields.v.response": "1/(1 + i*kx)", "equation.nonlinearity": "response_v"},
        lambda k: (k**2 / 2, k**2 / 2),
        lambda t, u, v: [-filtered(abs(v) ** 2, lambda k: 1 / (1 + 1j * k)).real * each for each in (u, v)],
    ),
    "diffusion": (
        {"fields.u.dispersion": "0.5 - 0.2i", "fields.v.symbol": "-0.1i*k^1.5", "fields.v.source": "0.5*u"},
        lambda k: ((0.5 - 0.2j) * k**2, k**2 / 2 - 0.1j * abs(k) ** 1.5),
        lambda t, u, v: (-(abs(u) ** 2) * u, 0.5 * u - abs(v) ** 2 * v),
    ),
}
PAIR = RING | {"equation.alpha": 2, "fields.u.initial": "1 + 0.3*exp(i*x)", "fields.v.initial": "0.5*cos(x)"}


@pytest.mark.parametrize("name", SYSTEMS)
def test_every_integrator_keeps_its_order(name):
    changes, symbols, forces = SYSTEMS[name]
    grid = nls_solver.PeriodicGrid(24, 2 * np.pi)
    exact = plain_solution(grid, (1 + 0.3 * np.exp(1j * grid.x), 0.5 * np.cos(grid.x)), symbols, forces, 1)
    base = PAIR | {"grid.points": 24} | changes
    assert np.abs(simulate_quietly(base=base).psi() - exact).max() < 1e-8
    for integrator, steps in {"rk4": (1 / 64, 1 / 128), "etdrk4": (1 / 32, 1 / 64), "split4": (1 / 32, 1 / 64)}.items():
        if (name, integrator) != ("diffusion", "split4"):
            runs = [simulate_quietly({"time.integrator": integrator, "time.step": step}, base=base) for step in steps]
            assert 3.7 < fitted_order(steps, [np.abs(run.psi() - exact).max() for run in runs]) < 4.5, integrator
            rows = runs[-1].diagnostics
            for field in "uv":
                assert np.ptp(rows[f"mass_{field}"] - rows[f"mass_gained_{field}"]) < 1e-5
    if name != "diffusion":
        steps = (1 / 2, 1 / 4) if name == "delayed response" else (1 / 16, 1 / 24)  # that one soon reaches round-off
        runs = [simulate_quietly({"time.integrator": "split6", "time.step": step}, base=base) for step in steps]
        assert 5.5 < fitted_order(steps, [np.abs(run.psi() - exact).max() for run in runs]) < 7


@pytest.mark.parametrize("name", ["cross phase", "coupler", "mixing with walk-off"])
def test_the_energy_is_conserved_with_the_weights_that_the_terms_need(name):
    rows = simulate_quietly(SYSTEMS[name][0], {"output.interval": 0.25}, base=PAIR).diagnostics
    assert np.ptp(rows["energy"]) < 1e-7 and abs(rows["energy"][0]) > 0.1
    with pytest.warns(nls_solver.SolverWarning) as caught:
        long_steps = {"time.integrator": "split4", "time.step": 1, "time.end": 6, "checks.mass_tolerance": 1}
        simulate(SYSTEMS[name][0], long_steps, base=PAIR)
    assert any("energy drifted" in str(each.message) for each in caught)


@pytest.mark.parametrize("name", ["driven, with gain", "delayed response", "diffusion"])
def test_without_an_energy_only_steps_that_are_too_long_are_warned_of(name):
    base = PAIR | SYSTEMS[name][0] | {"time.integrator": "etdrk4", "checks.mass_tolerance": 1, "grid.points": 48}
    simulate({"time.step": 0.02}, base=base)
    with pytest.warns(nls_solver.SolverWarning, match="errors of the steps"):
        simulate({"time.step": 0.5, "fields.v.initial": "1.2*cos(x)", "checks.resolution_tolerance": 1}, base=base)


def test_the_balance_of_one_field_can_fail():
    with pytest.raises(nls_solver.NumericsError, match=r"mass( of .)? drifted"):
        simulate({"time.integrator": "etdrk4", "time.step": 0.25, "checks.mass_tolerance": 1e-6}, base=COUPLER)


@pytest.mark.parametrize("stepping", [{}, {"time.integrator": "etdrk4"}, {"time.integrator": "etdrk4", "time.step": 1}])
def test_modes_that_decay_or_turn_within_a_step_keep_the_balance(stepping):
    linear = {"equation.alpha": 2, "equation.dispersion": "1 - i", "equation.nonlinearity": 0}
    run = simulate(linear, {"equation.source": "cos(4*x)", "initial.expression": "cos(9*x)"}, stepping, base=RING)
    rate = -16j * (1 - 1j)
    assert np.abs(run.psi() + 1j * np.expm1(rate) / rate * np.cos(4 * run.x)).max() < 1e-8
    assert np.ptp(run.diagnostics["mass"] - run.diagnostics["mass_gained"]) < 1e-6


@pytest.mark.parametrize("integrator", ["dop853", "etdrk4", "split4"])
@pytest.mark.parametrize(
    ("source", "integral"),
    [("t^6", 1 / 7), ("heaviside(t - 0.7)", 0.3), ("exp(-((t - 0.53)/0.001)^2)", 0.001 * np.pi**0.5)],
)
def test_a_solution_may_start_from_nothing(integrator, source, integral):
    linear = {"equation.alpha": 2, "equation.nonlinearity": 0, "time.integrator": integrator, "grid.points": 8}
    run = simulate(linear, {"equation.source": f"1e-9*{source}", "initial.expression": 0}, base=RING)
    assert np.abs(run.psi() / (-1e-9j * integral) - 1).max() < 1e-6


@pytest.mark.parametrize("integrator", ["dop853", "etdrk4"])
@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize("kind", ["mapped", "isolated"])
def test_complex_dispersion_with_drift_has_its_closed_form(kind, dimensions, integrator):
    """A Gaussian spreads with a complex width, and moves with the velocity in the symbol."""
    grid = {
        "grid.kind": kind,
        "grid.points": 64,
        "grid.scale" if kind == "mapped" else "grid.length": 5 + 15 * (kind != "mapped"),
    }
    last = "xy"[dimensions - 1]
    terms = {"equation.alpha": 2, "equation.dispersion": "0.5 - 0.2i", "equation.symbol": f"0.7*k{last}"}
    terms |= {"equation.nonlinearity": 0, "initial.expression": f"exp(-{'xr'[dimensions - 1]}^2/2)"}
    run = simulate(terms, grid, {"grid.dimensions": dimensions, "time.integrator": integrator}, {"time.end": 0.5})
    *others, along = run.grid.coordinates
    width = 1 + 2j * (0.5 - 0.2j) * 0.5
    exact = np.exp(-(sum(each**2 for each in others) + (along - 0.35) ** 2) / (2 * width)) / width ** (dimensions / 2)
    assert np.abs(run.psi() - exact).max() < 1e-6


@pytest.mark.parametrize("symbol", ["0.5*k^1.2", "(kx^2)^0.6/2", "abs(kx)^1.2 - k^1.2/2"])
def test_a_power_in_a_symbol_is_the_grids_own_operator(symbol):
    short = {"time.end": 0.1, "checks.resolution_tolerance": 1}
    expected = simulate(short, {"equation.alpha": 1.2}).psi()
    assert np.abs(simulate(short, {"equation.alpha": None, "equation.symbol": symbol}).psi() - expected).max() < 1e-13


def test_an_isolated_box_corrects_each_axis_of_a_separable_symbol():
    base = BOX | {"grid.points": 96, "grid.length": 30, "equation.nonlinearity": 0, "time.integrator": "split4"}
    terms = {"equation.symbol": "abs(kx)/2 + abs(ky)/2", "initial.expression": "exp(-r^2)", "grid.dimensions": 2}
    k, step = np.linspace(0, 14, 100_001, retstep=True)
    on_line = (np.exp(-(k**2) / 4 - 0.5j * k).sum() - 0.5) * step / np.sqrt(np.pi)
    assert abs(simulate_quietly(terms, {"time.step": 1}, base=base).psi()[48, 48] - on_line**2) < 1e-5


def test_fields_in_space_are_taken_slab_by_slab():
    terms = {"equation.symbol": "kx^2/2 - ky^2/2 + kz", "fields.u.response": "sin(k)/k", "time.end": 0.05}
    terms |= {"fields.u.nonlinearity": "rho_v", "fields.u.initial": "1 + cos(x + z)/2", "fields.v.initial": "sin(y)"}
    terms |= {"fields.v.source": "cos(x)*response_u*u", "grid.dimensions": 3, "grid.points": [40, 24, 24]}
    run = simulate(terms, base=RING)
    x, y, z = run.grid.coordinates
    kernel = np.sinc(np.sqrt(sum(k**2 for k in np.ix_(*(np.fft.fftfreq(n, 1 / n) for n in run.grid.shape)))) / np.pi)

    def forces(t, u, v):
        response = np.fft.ifftn(kernel * np.fft.fftn(abs(u) ** 2)).real
        return -(abs(v) ** 2) * u, np.cos(x) * response * u - abs(v) ** 2 * v

    start = 1 + np.cos(x + z) / 2, np.sin(y)
    exact = plain_solution(run.grid, start, lambda a, b, c: [a**2 / 2 - b**2 / 2 + c] * 2, forces, 0.05)
    assert np.abs(run.psi() - exact).max() < 1e-8


@pytest.mark.slow
def test_a_window_releases_the_waves_of_each_field():
    terms = {"fields.v.symbol": "0.5*kx", "fields.u.initial": "1.2*exp(-x^2/2)", "time.end": 8, "output.interval": 4}
    terms |= {"time.integrator": "split4", "time.step": 0.05}
    window = simulate(
        terms, {"grid.kind": "mapped", "grid.points": 256, "grid.scale": 10, "grid.window": 8}, base=COUPLER
    )
    box = simulate(terms, {"grid.points": 768, "grid.length": 200}, base=COUPLER)
    x, rows = np.linspace(-8, 8, 33), window.diagnostics
    for ours, theirs in zip(window.psi(), box.psi(), strict=True):
        assert np.abs(window.grid.interpolate(ours, x) - box.grid.interpolate(theirs, x)).max() < 1e-4
    assert rows["mass_released_v"][-1] > 1e-4 and np.ptp(rows["energy"] + rows["energy_released"]) < 1e-6
