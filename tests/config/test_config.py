"""MemberResult and checking configs."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from support import RK4, ROOT, settings, simulate, write_config

from nls_solver import InputError, load_config

CLEAN = """# réglages
[equation]
alpha = 1.5
[grid]
points = 128
scale = 5.0
[initial]
expression = "exp(-x^2)"
[time]
end = 1.0
integrator = "rk4"
step = 0.01
"""


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("128", "128.0").replace("0.01", '"1e-2"').replace("rk4", "RK4").replace("5.0", '"10/2"').encode(),
    ],
    ids=range(9),
)
def test_configs_in_any_encoding_and_spelling(content):
    Path("é 1.toml").write_text(CLEAN)
    clean = load_config("é 1.toml")
    Path("é 1.toml").write_bytes(content)
    assert load_config("é 1.toml") == clean and clean["output.directory"] == "output/é 1"


@pytest.mark.parametrize(
    "assignments, words",
    [
        (["grid.pionts=8"], ["grid.pionts", "'points'"]),
        (["gird.points=8"], ["'grid.points'"]),
        (["time.dt=0.1"], ["'time.step'"]),
        (["time.integrator=rk5"], ["time.integrator", "'rk4'"]),
        (["equation.alpha=nan"], ["equation.alpha", "finite"]),
        (["equation.alpha=4.5"], ["equation.alpha", "at most 4"]),
        (["equation.alpha=true"], ["equation.alpha", "not a number"]),
        (["equation.alpha="], ["equation.alpha is missing"]),
        (["equation.alpha=" + "9" * 400], ["equation.alpha"]),
        (["grid.points=12.5"], ["grid.points", "whole"]),
        (["grid.points=1e12"], ["grid.points", "67108864"]),
        (["grid.length=3"], ["grid.length", "periodic"]),
        (["time.end=-1"], ["time.end"]),
        (["time.step=0.1", "time.tolerance=1e-6"], ["time.step", "time.tolerance", "contradict"]),
        (["time.integrator=rk4", "time.tolerance=1e-6"], ["time.tolerance", "fixed steps"]),
        (["time.integrator=rk4"], ["time.step is missing"]),
        (["time.integrator=rk4", "time.step=0.1"], ["time.step", "largest safe step is 0.04"]),
        (["time.integrator=rk4", "time.step=1e-20"], ["time.step", "limit"]),
        (["operator.refinement=4"], ["operator.refinement", "convolution"]),
        (["operator.method=spectral"], ["operator.method", "galerkin"]),
        (["operator.method=convolution", "equation.alpha=1"], ["galerkin"]),
        (["operator.method=convolution", "time.integrator=etdrk4"], ["self-adjoint", "galerkin"]),
        (["initial.expression=2x"], ["initial.expression", "2*x"]),
        (["initial.expression=exp(-x^2)/0"], ["initial.expression", "not finite"]),
        (["initial.expression=tanh(x)"], ["initial.expression", "does not decay"]),
        (["initial.expression=sin(x)"], ["does not decay"]),
        (["initial.expression=exp(-x^2) + 1e-6"], ["does not decay"]),
        (["initial.expression=1e200*exp(-x^2)"], ["Rescale"]),
        (["initial.file=absent.csv"], ["initial.file", "absent.csv", "cannot be read"]),
        (["equation.nonlinearity=psi*rho"], ["equation.nonlinearity", "Write rho"]),
        (["equation.nonlinearity=log(rho)"], ["equation.nonlinearity", "1e-30"]),
        (["equation.potential=sqrt(0.5 - t)"], ["equation.potential", "not finite"]),
        (["parameters.x=1"], ["parameters.x", "rename"]),
        (["parameters.unused=1"], ["parameters.unused"]),
        (["output.interval=1e-12"], ["output.interval", "limit"]),
        (["output.interval=1e-7", "grid.points=1e6"], ["output.interval", "10 TB"]),
        (["checks.max_amplitude=0.5"], ["checks.max_amplitude", "already"]),
    ],
    ids=lambda item: item[0][:30],
)
@pytest.mark.parametrize("flags", [[], ["--dry-run"]])
def test_bad_values_exit_2_and_create_nothing(command, assignments, words, flags):
    result = command("run", write_config(), *flags, *(f"--set={text}" for text in assignments))
    assert result.code == 2 and all(word in result.err for word in ["case.toml", *words]), result.err
    assert [path.name for path in Path().iterdir()] == ["case.toml"]


@pytest.mark.parametrize(
    "content, words",
    [
        (CLEAN.replace("1.5", "1,5"), "line 3"),
        (CLEAN.replace('"exp(-x^2)"', "exp(-x^2)"), "line 8"),
        (CLEAN + 'a = "', "line 13"),
        ("a = " + "[" * 5000, "nested"),
        ("a." * 100_000 + "b = 1", "dots"),
        ("a = " + "9" * 5000, "line 1"),
        ("#" * 2_000_000, "limit of 1 MB"),
        ("", "equation.alpha is missing"),
        ("alpha = 1", "equation.alpha"),
        ("grid = 1", "section"),
        (CLEAN + "[nonsense]", "unknown section"),
        (CLEAN.replace("[initial]", "[initial]\nfile = 'a.csv'"), "contradict"),
        (CLEAN + '[output]\ndirectory = "a\\u0000"', "output.directory"),
    ],
    ids=range(13),
)
def test_bad_files(content, words):
    Path("bad.toml").write_text(content)
    with pytest.raises(InputError, match=f"bad.toml.*{words}"):
        load_config("bad.toml")


def test_a_legacy_code_page_in_a_path_is_not_guessed():
    Path("bad.toml").write_bytes((CLEAN + '[output]\ndirectory = "é"').encode("cp1252"))
    with pytest.raises(InputError, match="UTF-8"):
        load_config("bad.toml")


def test_overrides_drop_the_keys_that_they_rule_out():
    paper = load_config(ROOT / "runs/paper.toml")
    assert "operator.refinement" not in load_config(paper, {"operator.method": "galerkin"})
    boxed = load_config(
        paper, {"grid.kind": "periodic", "grid.length": 9, "time.integrator": "dop853", "time.tolerance": 1e-5}
    )
    assert not {"grid.scale", "operator.method", "operator.refinement", "time.step"} & set(boxed)


def test_dry_run_prints_a_config_that_runs_as_it_is(command):
    result = command("run", write_config(RK4), "--dry-run")
    assert result.code == 0 and not Path("output").exists()
    assert load_config(tomllib.loads(result.out)) == load_config(settings(RK4, {"output.directory": "output/case"}))
    assert all(word in result.out for word in ("time.step ≤ 0.042", "memory", "disk"))


def test_parameters_keep_their_names():
    named = {"parameters.noise": 2, "parameters.psi": 3, "initial.expression": "noise*exp(-x^2)/4"}
    run = simulate(named | {"observables.tripled": "psi*rho", "time.end": 0.25})
    assert run.diagnostics["tripled"] == pytest.approx(0.75 * (np.pi / 2) ** 0.5)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"equation.nonlinearity": "abs(psi)^2"}, "Write rho"),
        ({"equation.nonlinearity": "|psi|^2"}, "Write rho"),
        ({"equation.nonlinearity": "abs(u)**2"}, "Write rho"),
        ({"initial.expression": "sech(x)*(1 + 0.01*rand)"}, "noise(x, 1)"),
        ({"initial.expression": "sech(x)*randn(x)"}, "noise(x, 1)"),
        ({"equation.potential": "np.random.rand(128)"}, "noise(x, 1)"),
        ({"equation.potential": "random()"}, "noise(x, 1)"),
        ({"equation.potential": "noise(x)"}, "noise(x, 1)"),
        ({"equation.potential": "noise(x, 0.5)"}, "whole number"),
        ({"equation.potential": "noise(1, x)"}, "whole number"),
        ({"equation.potential": "noise(i*x, 1)"}, "complex"),
        ({"equation.alpha": [2, 4]}, "equal length"),
        ({"equation.dispersion": [1, 2]}, "equal length"),
        ({"equation.alpha": [2, 5], "equation.dispersion": [1 / 2, 1 / 24]}, "at most 4"),
        ({"equation.alpha": []}, "0 entries"),
        (
            {"equation.alpha": [1.5, 2], "equation.dispersion": [1 / 2, 1 / 24], "operator.method": "convolution"},
            "galerkin",
        ),
    ],
)
def test_refusals_of_terms_name_a_remedy(command, changes, words):
    result = command("run", write_config(changes))
    assert result.code == 2 and words in result.err
