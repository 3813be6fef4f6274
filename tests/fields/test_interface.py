"""What users meet of fields: configs, refusals, files, observables, Python terms and nls-verify."""

import tomllib

import numpy as np
import pytest
import xarray
from field_cases import BOX, COUPLER
from support import assert_same_results, settings, simulate

import nls_solver
from nls_solver import InputError, SolverWarning

ONE = BOX | {"equation.alpha": 2, "initial.expression": "sech(x)"}
MAPPED = {"grid.kind": "mapped", "grid.scale": 5}
LINEAR = COUPLER | {"equation.nonlinearity": 0}


@pytest.mark.parametrize(
    ("base", "changes", "words"),
    [
        (COUPLER, {"fields.u.source": "-vv"}, "Did you mean 'v'"),
        (COUPLER, {"fields.u.nonlinearity": "rho_w"}, "Did you mean 'rho_"),
        (COUPLER, {"fields.uu.source": "v"}, "no field 'uu'. Did you mean 'u'"),
        (COUPLER, {"fields.u.sorce": "v"}, "Did you mean 'source'"),
        (COUPLER, {"equation.source": "u"}, "would change nothing"),
        (COUPLER, {"fields.u.potential": "rho_v"}, "in the nonlinearity"),
        (COUPLER, {"fields.u.nonlinearity": "abs(v)^2"}, "only a source"),
        (COUPLER, {"fields.u.nonlinearity": "response_v"}, r"under \[fields.v\]"),
        (COUPLER, {"fields.u.source": "i*kx*v"}, "no derivatives"),
        (COUPLER, {"initial.expression": "sech(x)"}, "no effect"),
        (COUPLER, {"parameters.v": 1}, "Rename parameters.v"),
        (COUPLER, {"observables.mass_u": "rho"}, "Rename it"),
        (COUPLER, {"observables.a": "abs(psi)"}, "which field"),
        (COUPLER, {"observables.a": "conj(u)*v"}, "is complex"),
        (COUPLER, {"fields.v.initial": None}, "fields.v.initial is missing"),
        (COUPLER, {"equation.alpha": None}, "u has no alpha"),
        (COUPLER, {"fields.v.alpha": [1, 2]}, "one entry per term"),
        (COUPLER, {"fields.v.source": "u/v"}, "fields.v.source: is not finite"),
        (COUPLER, {"fields.v.source": "100*u", "time.integrator": "split4", "time.step": 0.5}, "stability limit"),
        (ONE, {"fields.t.alpha": 1}, "Rename it"),
        (ONE, {"fields.gained.alpha": 1}, "Rename it"),
        (ONE, {f"fields.u{n}.alpha": 1 for n in range(17)}, "limit of 16"),
        (ONE, {"equation.dispersion": "0.5 + 0.1i"}, "ill-posed"),
        (ONE, {"equation.symbol": "0.1i*kx"}, "ill-posed"),
        (ONE, {"equation.symbol": "k^4 + 0.01i*log(1 + k)"}, "ill-posed"),
        (ONE, {"equation.dispersion": "0.5 - 0.1i", "time.integrator": "split4"}, "backwards in time"),
        (ONE, {"equation.symbol": "kx^1.5"}, r"abs\(kx\)"),
        (ONE, {"equation.symbol": "ky"}, "grid.dimensions"),
        (ONE, {"equation.symbol": "k", "parameters.k": 1}, "Rename parameters.k"),
        (ONE, {"equation.symbol": "k", "equation.alpha": None, "equation.dispersion": 1}, "alpha is missing"),
        (ONE, {"equation.response": "1/k^2"} | MAPPED, "Screen a pole"),
        (ONE, {"equation.response": "kx"}, "density complex"),
        (ONE, {"equation.symbol": "kx", "grid.points": 129} | MAPPED, "even"),
        (ONE, {"equation.source": "0.1"}, "equation.source does not decay"),
        (ONE, {"equation.source": "sin(t)"} | MAPPED, "equation.source does not decay"),
    ],
)
def test_refusals(base, changes, words):
    with pytest.raises(InputError, match=words):
        simulate(changes, base=base)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"equation.response": "exp(-k^2)"}, "has no effect"),
        ({"equation.response": "1/(1 + 400*k^2)", "equation.nonlinearity": "rho + response"}, "reaches too far"),
        ({"equation.source": "exp(-(100*(x - 0.1))^2)", "initial.expression": 0}, "aliases equation.source"),
    ],
)
def test_warnings(changes, words):
    with pytest.warns(SolverWarning) as caught:
        simulate(changes, base=ONE)
    assert any(words in str(each.message) for each in caught)


def test_the_users_own_names_keep_their_meaning_without_the_new_keys():
    own = {"equation.nonlinearity": "response*k*rho", "parameters.response": 2, "parameters.k": 0.5}
    run = simulate(own, {"observables.mass_u": "psi*rho", "parameters.psi": 3}, base=ONE)
    assert np.abs(abs(run.psi()) - 1 / np.cosh(run.x)).max() < 1e-6
    assert run.diagnostics["mass_u"] == pytest.approx(6)


def test_diffusion_is_never_given_to_splitting():
    trap = {"equation.potential": "1e3*x^2", "initial.expression": "exp(-20*x^2)", "time.end": 1e3}
    with pytest.raises(InputError, match="etdrk4") as refusal:
        simulate(trap, {"equation.dispersion": "0.5 - 0.1i"}, base=ONE)
    assert "split4" not in str(refusal.value)


def test_a_config_keeps_the_order_of_its_fields():
    tables = {"fields": {"w": {"initial": "0"}, "b": {}, "a": {"dispersion": 1 - 2j}}}
    config = nls_solver.load_config(ONE | tables, {"fields.w.file": "start.npy"})
    again = nls_solver.load_config(tomllib.loads(config.to_toml()))
    assert again == config == nls_solver.load_config(dict(config)) and "fields.w.initial" not in again
    assert again["fields"] == ["w", "b", "a"] and again["fields.a.dispersion"] == "1.0 - 2.0i"


@pytest.mark.parametrize("stepping", [{}, {"time.integrator": "etdrk4", "time.step": 0.01, "fields.v.potential": "-i"}])
def test_files_and_an_exact_resume(stepping):
    config = LINEAR | stepping | {"observables.cross": "imag(conj(u)*v)", "observables.all": "rho"}
    run = nls_solver.run(config, "whole")
    nls_solver.run(config | {"time.end": 0.5}, "parts")
    nls_solver.run(config, "parts", resume=True)
    assert_same_results("whole", "parts")
    assert run.fields == ["u", "v"] and run.psi().shape == (2, 192) and run.spectrum(None, [0, 1, 2]).shape == (2, 3)
    with xarray.open_dataset("whole/snapshots.nc", auto_complex=True) as data:
        assert np.array_equal(data["v"][-1], run.psi(field="v")) and "psi" not in data
    with pytest.raises(InputError, match="Did you mean 'v'"):
        run.psi(field="V")
    rows = run.diagnostics
    assert rows["all"] == pytest.approx(rows["mass_u"] + rows["mass_v"])
    if not stepping:
        assert rows["mass_v"] == pytest.approx(2 * np.sin(0.6 * rows["time"]) ** 2, abs=1e-8)
        assert rows["cross"] == pytest.approx(np.sin(1.2 * rows["time"]), abs=1e-8)


def test_a_run_gives_its_fields_to_another():
    start = {"u": lambda x: np.exp(-(x**2) / 4)}
    first = nls_solver.run(LINEAR, "first", initial=start)
    assert nls_solver.run(LINEAR | {"time.end": 1.5}, "first", initial=start, resume=True).times[-1] == 1.5
    from_file = {"initial.expression": None, "initial.file": "first", "initial.time": 1, "time.end": 0.1}
    both = simulate(from_file, base=LINEAR)
    assert np.array_equal(both.psi(0), first.psi(1))
    assert np.array_equal(simulate(from_file, {"initial.field": "v"}, base=ONE).psi(0), first.psi(1, "v"))
    with pytest.raises(InputError, match=r"initial\.field"):
        simulate(from_file, base=ONE)


def test_python_terms_name_the_fields_that_they_need():
    formulas = {
        "fields.u.nonlinearity": "rho + 2*rho_v",
        "fields.v.source": "-u*cos(t)",
        "equation.potential": "-sech(x)",
    }
    expected = simulate(formulas, base=COUPLER)
    terms = {"nonlinearity": {"u": lambda rho_v, rho: rho + 2 * rho_v}, "source": {"v": lambda t, u: -u * np.cos(t)}}
    *_, (_, psi) = nls_solver.evolve(COUPLER, initial=expected.psi(0), potential=lambda x: -1 / np.cosh(x), **terms)
    assert np.abs(psi - expected.psi()).max() < 1e-8
    with pytest.raises(InputError, match="Did you mean 'u'"):
        nls_solver.evolve(COUPLER, source={"v": lambda uu: uu})
    with pytest.raises(InputError, match="unknown parameter u"):
        nls_solver.evolve(COUPLER, nonlinearity=lambda u, v: abs(u) ** 2 + abs(v) ** 2)


def test_arrays_go_to_the_fields_of_their_names():
    x = nls_solver.load_config(COUPLER).grid.x
    np.savez("both.npz", x=x, u=0.6 / np.cosh(x), v=0.8 / np.cosh(x))
    np.savetxt("both.csv", np.array([x, 0.6 / np.cosh(x), 0.8 / np.cosh(x)]).T, delimiter=",", header="x,u,v")
    assert np.allclose(
        simulate({"initial.file": "both.npz"}, base=COUPLER).psi(0), np.outer([0.6, 0.8], 1 / np.cosh(x))
    )
    with pytest.raises(InputError, match="a table gives one"):
        simulate({"initial.file": "both.csv"}, base=COUPLER)


def test_an_energy_that_cancels_gives_no_warning():
    run = simulate({"equation.alpha": None, "equation.symbol": "kx", "equation.nonlinearity": 0}, base=ONE)
    assert np.abs(run.psi() - 1 / np.cosh(run.x - 1)).max() < 1e-7


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::nls_solver.SolverWarning")
@pytest.mark.parametrize("search", [{}, {"target": 1e-5, "any_method": True, "xlim": (-5, 5)}])
def test_verify_finds_the_error_of_a_driven_and_diffusing_field(search):
    """The drive is i ψ_t − σψ for ψ = t·sech x, in the second field."""
    terms = {"fields.u.source": None, "fields.u.initial": 0, "fields.v.dispersion": "0.5 - 0.5i", "grid.points": 96}
    terms |= {"fields.v.source": "i*sech(x) + (0.5 - 0.5i)*t*(sech(x) - 2*sech(x)^3)"}
    result = nls_solver.verify(settings(terms, base=LINEAR), **search)
    run, x = nls_solver.run(result.config, "out"), np.linspace(-5, 5, 101)
    error = np.abs(run.grid.interpolate(run.psi(field="v"), x) - 1 / np.cosh(x)).max()
    assert result.failure is None and 0.5 * error < result.error < max(10 * error, 1e-5)
