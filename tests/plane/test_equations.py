"""Every integrator and every term, in the plane and in space."""

import numpy as np
import pytest
from plane_cases import PLANE, SPLIT, box, free_gaussian, free_packet, true_error
from scipy.special import erf
from support import ROOT, UNCHECKED, settings, simulate

import nls_solver
from nls_solver import InputError
from nls_solver._config.expressions.noise import noise

BOX = box([56, 48], [24, 20])
SLABS = box([160, 144], [26, 24])  # large enough for the pointwise terms to go by slabs


@pytest.mark.parametrize(
    "name, error",
    [
        ("plane_heavy_tail", 1e-6),
        pytest.param("plane_lasting", 1e-5, marks=pytest.mark.slow),
        pytest.param("plane_periodic", 1e-7, marks=pytest.mark.slow),
        pytest.param("space_heavy_tail", 1e-6, marks=pytest.mark.slow),
    ],
)
def test_shipped_configs_meet_their_errors_without_a_warning(name, error):
    config = nls_solver.load_config(ROOT / f"runs/{name}.toml")
    assert true_error(simulate({"output.interval": config["time.end"]}, base=ROOT / f"runs/{name}.toml"), name) < error


@pytest.mark.parametrize(
    "integrator, order, steps",
    [("rk4", 4, 16), ("dopri5", 5, 16), ("etdrk4", 4, 16), ("split4", 4, 2), ("split6", 6, 1)],
)
def test_integrators_keep_their_order(integrator, order, steps):
    ring = box([8, 10], "2*pi", "periodic") | {"equation.alpha": 1.3, "time.end": 1, "output.interval": 1}
    ring |= {"initial.expression": "exp(i*(x - 2*y))", "equation.nonlinearity": "rho*3*cos(2*t)"}
    errors = []
    for count in (steps, 2 * steps, 4 * steps):
        run = simulate(PLANE, ring, {"time.integrator": integrator, "time.step": 1 / count})
        errors.append(np.abs(run.psi() - run.psi(0) * np.exp(1j * (1.5 * np.sin(2) - 5**0.65 / 2))).max())
    assert -np.polyfit(np.log([1, 2, 4]), np.log(errors), 1)[0] == pytest.approx(order, abs=0.45)


@pytest.mark.parametrize("grid", [{}, {"grid.window": 4}, BOX, pytest.param(SLABS, marks=pytest.mark.slow)])
@pytest.mark.parametrize("integrator", ["dop853", "etdrk4", "split4"])
def test_gain_and_a_pulse_in_time(grid, integrator):
    potential = "0.2*i + 30*exp(-((t - 0.3)/0.01)^2) + heaviside(t - 0.1)"
    changes = {"equation.potential": potential, "time.integrator": integrator, "time.tolerance": 1e-6}
    run = simulate(PLANE, grid, changes if grid is BOX else changes | {"equation.potential": "0.2*i"})
    phase = (0.3 * np.pi**0.5 + 0.4) * (grid is BOX)
    assert np.abs(run.psi() - np.exp(0.1 - 1j * phase) * free_packet(run.grid, 0.5)).max() < 5e-5
    assert run.diagnostics["mass_gained"][-1] == pytest.approx(np.pi * 3**0.5 * np.expm1(0.2), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("grid", [BOX, SLABS])
def test_a_force_that_varies_in_time_and_a_loss_that_varies_in_space(grid):
    run = simulate(PLANE, grid, SPLIT, {"equation.potential": "-4*t*y"})
    assert run.diagnostics["momentum_y"][-1] / run.diagnostics["mass"][-1] == pytest.approx(0.5, abs=1e-6)
    terms = {"equation.dispersion": 0, "equation.nonlinearity": "i*rho*exp(-x^2)/4", "equation.potential": "0"}
    run = simulate(PLANE, grid, SPLIT, terms, UNCHECKED)
    density, x = np.abs(run.psi(0)) ** 2, run.grid.coordinates[0]
    assert np.allclose(np.abs(run.psi()) ** 2, density / (1 + density * np.exp(-(x**2)) / 4), atol=1e-7)


@pytest.mark.parametrize("grid", [box(48, 16), {"grid.points": 64, "grid.scale": 4}])
def test_a_vortex_in_a_trap_keeps_its_angular_momentum(grid):
    vortex = {"initial.expression": "r*exp(i*theta - r^2/2)", "equation.potential": "r^2/2"}
    run = simulate(PLANE, grid, vortex, SPLIT, {"time.step": 0.05})
    assert np.abs(run.psi() - np.exp(-1j) * run.psi(0)).max() < 1e-5
    assert run.diagnostics["angular_momentum"] == pytest.approx(np.pi, rel=1e-6)
    assert run.diagnostics["energy"] == pytest.approx(2 * np.pi, rel=1e-6)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_conical_diffraction(dimensions):
    cone = {"equation.alpha": [1, 1], "equation.dispersion": [0.2, 0.3], "grid.dimensions": dimensions}
    cone |= {"grid.points": 48, "grid.scale": 2.5, "initial.expression": f"2/(4 + r^2)^{(dimensions + 1) / 2}"}
    run = simulate(PLANE, cone, SPLIT, UNCHECKED)
    z, squares = 2 + 0.25j, sum(each**2 for each in run.grid.coordinates)
    assert np.abs(run.psi() - z / (z**2 + squares) ** ((dimensions + 1) / 2)).max() < 1e-5


def test_mixed_dispersion():
    wave = {"equation.alpha": [1.5, 4], "equation.dispersion": [0.5, -0.1], "initial.expression": "exp(i*(x + y))"}
    run = simulate(PLANE, box(8, "2*pi", "periodic"), wave, SPLIT)
    assert np.allclose(run.psi(), run.psi(0) * np.exp(-0.5j * (2**0.75 / 2 - 0.4)))


def test_a_stripe_is_the_soliton_of_the_line():
    stripe = {"equation.nonlinearity": "rho", "initial.expression": "sech(y)", "observables.all": "rho"}
    run = simulate(PLANE, box([8, 160], [3, 40], "periodic"), stripe)
    assert np.abs(run.psi() - np.exp(0.25j) * run.psi(0)).max() < 1e-7 and run.diagnostics["all"] == pytest.approx(6)


@pytest.mark.slow
@pytest.mark.parametrize("grid", [{}, box([96, 80], [24, 20])])
def test_observables_with_jumps(grid):
    integrands = {
        "right": "heaviside(x - 0.73)*rho",
        "disc": "heaviside(1.9^2 - x^2 - y^2)*rho",
        "slant": "sign(x + y - 1)*rho",
        "square": "r^2*rho",
    }
    columns = {f"observables.{name}": text for name, text in integrands.items()}
    run = simulate(PLANE, grid, SPLIT, columns, {"initial.expression": "exp(-r^2/4)"})
    exact = [(1 - erf(0.73 / 2**0.5)) / 2, 1 - np.exp(-(1.9**2) / 2), -erf(0.5), 2]
    assert [run.diagnostics[name][0] / (2 * np.pi) for name in integrands] == pytest.approx(exact, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("grid", [{"grid.points": 96, "grid.scale": 10}, box(96, 24)])
def test_sectors_slits_and_pinholes(grid):
    cases = {
        "heaviside(theta)*rho": np.pi / 2,
        "heaviside(pi/4 - abs(theta))*rho": np.pi / 4,
        "r^2*cos(2*theta)^2*rho": np.pi / 2,
        "heaviside(0.3 - r)*rho": -np.pi * np.expm1(-0.09),
        "heaviside(0.2 - abs(x))*rho": np.pi * erf(0.2),
    }
    beam = {"initial.expression": "exp(-r^2/2)", "time.end": 0.01}
    run = simulate(PLANE, SPLIT, grid, beam, {f"observables.a{index}": text for index, text in enumerate(cases)})
    assert [run.diagnostics[f"a{index}"][0] for index in range(5)] == pytest.approx(list(cases.values()), rel=1e-3)
    with pytest.warns(nls_solver.SolverWarning, match="varies too sharply"):
        simulate(PLANE, SPLIT, grid, beam, {"observables.slit": "heaviside(0.03 - abs(x))*rho"})


def test_noise_is_one_function_on_any_points_and_has_its_covariance():
    x, y = np.ix_(np.arange(-60, 60, 0.5), np.arange(-50, 50, 0.7))
    values = noise(x, y, 7.0)
    assert np.allclose(noise(*np.broadcast_arrays(x[:9], y[:, :5]), 7.0), values[:9, :5])
    assert np.allclose(noise(y.T, x.T, 7.0)[:3, :3], noise(*np.broadcast_arrays(y.T[:3], x.T[:, :3]), 7.0))
    products = [values**2, values[1:] * values[:-1], values[1:, 1:] * values[:-1, :-1], values * noise(x, y, 8.0)]
    assert list(map(np.mean, products)) == pytest.approx([1, np.exp(-0.25), np.exp(-0.74), 0], abs=0.05)
    assert noise(*np.ix_(*[np.arange(0, 24.0, 1.5)] * 3), 1.0).std() == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_python_functions_and_arrays():
    config = nls_solver.load_config(settings(PLANE, BOX, {"time.tolerance": 1e-7}))
    x, y = config.grid.coordinates

    def final(changes=None, **terms):
        return list(nls_solver.evolve(nls_solver.load_config(config, changes), **terms))[-1][1]

    written = {"equation.potential": "0.1*x*y*heaviside(t - 0.2)", "equation.nonlinearity": "rho*exp(-y^2/9)"}
    functions = {
        "initial": lambda x, y: free_gaussian(x, 0, 4, 0.5) * free_gaussian(y, 0, 3),
        "potential": lambda x, y, t: 0.1 * x * y * (t > 0.2),
        "nonlinearity": lambda rho, x, y: rho * np.exp(-(y**2) / 9),
    }
    assert np.abs(final(**functions) - final(written)).max() < 1e-6
    arrays = {"initial": free_packet(config.grid, 0).copy(order="F"), "potential": 0.1 * x * y}
    arrays["nonlinearity"] = np.exp(-(y**2) / 9)
    assert np.abs(final(**arrays) - final(written | {"equation.potential": "0.1*x*y"})).max() < 1e-9
    with pytest.raises(InputError, match="takes t in the place of y"):
        final(potential=lambda x, t: x * t)
    with pytest.raises(InputError, match="shape"):
        final(potential=np.ones(48))


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"operator.method": "convolution", "equation.alpha": 1.5}, "line alone"),
        ({"grid.points": [32, 32, 32]}, "3 entries"),
        ({"grid.dimensions": 1}, "2 entries"),
        ({"grid.points": 33}, "even"),
        ({"parameters.r": 2, "initial.expression": "exp(-r*x^2 - y^2)"}, "Rename parameters.r"),
        ({"initial.expression": "exp(-z^2)"}, "set grid.dimensions"),
        ({"initial.expression": "sech(x)"}, r"does not decay.*\|y\|"),
        ({"initial.expression": "noise(x, y, x, 1)"}, r"noise\(x, y, 1\)"),
        ({"observables.momentum_x": "rho"}, "Rename"),
        ({"equation.potential": "1/r"} | BOX, "not finite at x = 0, y = 0"),
        ({"grid.points": 8000, "grid.scale": 1, "grid.dimensions": 3}, "memory"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(InputError, match=words):
        simulate(PLANE, changes)


def test_parameters_keep_their_names_on_the_line():
    named = {"parameters.y": 2, "parameters.r": 0.5, "parameters.theta": 1, "observables.momentum_x": "y*r*rho"}
    run = simulate(named | {"initial.expression": "theta*exp(-x^2)", "time.end": 0.1})
    assert run.diagnostics["momentum_x"] == pytest.approx(run.diagnostics["mass"])
