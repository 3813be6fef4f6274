"""Pausing, resuming, extending and overwriting stored runs."""

from pathlib import Path

import numpy as np
import pytest
from support import BOX, RK4, UNCHECKED, assert_same_results, contents, solve, solve_quietly, write_config

import nls_solver
from nls_solver import InputError, NumericsError, SolverWarning, open_run

GAIN = {"equation.potential": "0.1*i*sech(x)*cos(t)"}


@pytest.mark.slow
@pytest.mark.parametrize("grid", [{}, BOX | {"grid.points": 256} | GAIN, {"grid.points": 200} | GAIN])
@pytest.mark.parametrize(
    "stepping",
    [
        RK4 | {"time.step": 0.013},
        {"time.integrator": "dopri5", "time.tolerance": 1e-6},
        {},
        {"time.integrator": "etdrk4", "time.tolerance": 1e-7},
        {"time.integrator": "etdrk4", "time.step": 0.03},
        {"time.integrator": "split4", "time.step": 0.03},
        {"time.integrator": "split4", "time.tolerance": 1e-7},
    ],
)
def test_pausing_after_every_step_changes_no_bit(grid, stepping):
    changes = grid, stepping, UNCHECKED, {"time.end": 0.1, "output.interval": 0.05}
    solve(*changes, output="unbroken")
    pauses = 0
    while solve(*changes, resume=True, wall_time=1e-9).status == "paused":
        pauses += 1
    assert pauses
    assert_same_results("out", "unbroken")


@pytest.mark.slow
def test_extending_keeps_the_interval_and_equals_one_long_run():
    solve({"time.end": 0.5, "output.interval": None})
    longer = solve({"time.end": 1, "output.interval": None, "checks.mass_tolerance": 0.1}, resume=True)
    solve({"output.interval": 0.005}, output="unbroken")
    assert_same_results("out", "unbroken")
    assert longer.config == nls_solver.load_config("out/config.toml") and longer.config["time.end"] == 1


@pytest.mark.slow
def test_refusals_and_a_finished_run_change_no_byte(command):
    config = write_config()
    assert command("run", config).code == 0
    before = contents("output/case")
    for flags, code, words in [
        ([], 2, ["--resume", "--overwrite"]),
        (["--resume"], 0, ["nothing to do"]),
        (["--resume", "--set=initial.expression=exp(-x**2)"], 0, ["nothing to do"]),
        (["--resume", "--set=equation.alpha=1.4", "--set=grid.points=64"], 2, ["equation.alpha", "grid.points"]),
        (["--resume", "--set=time.end=0.5"], 2, ["time.end"]),
        (["--overwrite", "--set=initial.expression=1"], 2, ["decay"]),
    ]:
        result = command("run", config, *flags)
        assert result.code == code and all(word in result.out + result.err for word in words)
        assert contents("output/case") == before
    assert command("run", "output/case/config.toml", "--output", "again", "--no-plots").code == 0
    assert_same_results("output/case", "again")


def test_overwrite_removes_only_the_runs_own_files():
    solve()
    Path("out/notes.txt").write_text("mine")
    Path("out/solution.gif").write_text("outdated")
    assert solve({"time.end": 0.25}).times[-1] == 0.25
    assert Path("out/notes.txt").exists() and not Path("out/solution.gif").exists()
    Path("other").mkdir()
    write_config(path="other/config.toml")
    with pytest.raises(InputError, match="not written by a run"):
        solve(output="other")


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b"",
        lambda b: b[: len(b) // 2],
        lambda b: b[:-900] + bytes([b[-900] ^ 1]) + b[-899:],
        lambda b: b[:20] + b"\xff" * 12 + b[32:],
    ],
)
def test_a_damaged_checkpoint_falls_back(damage):
    often = {"output.checkpoint_seconds": 0}
    solve(often, output="unbroken")
    solve(often, {"time.end": 0.5})
    Path("out/checkpoint.nc").write_bytes(damage(Path("out/checkpoint.nc").read_bytes()))
    with pytest.warns(SolverWarning, match="damaged.*t = 0.4"):
        solve(often, resume=True)
    assert_same_results("out", "unbroken")


def test_with_no_intact_checkpoint_the_results_are_left_alone():
    solve()
    for name in ("checkpoint.nc", "checkpoint.previous.nc"):
        Path("out", name).write_bytes(b"junk")
    before = contents("out")
    with pytest.raises(InputError, match=r"initial\.file"):
        solve(resume=True)
    assert contents("out") == before


def test_snapshots_cut_short_are_not_read_as_zeros():
    solve({"output.checkpoint_seconds": 0})
    Path("out/snapshots.nc").write_bytes(Path("out/snapshots.nc").read_bytes()[:-3000])
    with pytest.warns(SolverWarning, match="cut short"):
        assert open_run("out").times[-1] == 0.5
    with pytest.raises(InputError, match="cut short"):
        solve(resume=True)


def test_a_run_that_changes_under_its_reader_is_noticed():
    stale = solve()
    solve({"output.interval": 0.2})
    with pytest.raises(InputError, match="replaced while"):
        stale.psi(0.5)


def test_a_nan_exits_3_and_keeps_the_last_finite_state(command):
    # The root is of a negative number once the pulse has focused.
    config = write_config(RK4, {"equation.nonlinearity": "4*rho + 0*sqrt(1.5 - rho)"})
    result = command("run", config, "--no-plots")
    run = open_run("output/case")
    assert result.code == 3 and "finite" in result.err and run.status == "failed"
    assert 1.3 < np.abs(run.psi()).max() ** 2 <= 1.5 and run.diagnostics["time"][-1] == run.times[-1]


def test_a_failed_run_resumes_with_a_looser_check():
    with pytest.raises(NumericsError, match="mass_tolerance"):
        solve(RK4, {"checks.mass_tolerance": 1e-11})
    assert 0 < open_run("out").times[-1] < 1
    solve(RK4, resume=True)
    solve(RK4, output="unbroken")
    assert_same_results("out", "unbroken")


def test_wisdom_from_another_machine_resumes_to_round_off():
    from nls_solver._files import checkpoint

    large = BOX | {"grid.points": 2048, "grid.length": 200}
    solve_quietly(large, wall_time=1e-9)
    _, saved = next(checkpoint.intact(Path("out")))
    assert saved.wisdom
    saved.wisdom = dict.fromkeys(saved.wisdom, "(fftw-3.3.10 fftw_wisdom #x1 #x2 #x3 #x4)")
    checkpoint.save(Path("out"), saved, keep_previous=False)
    assert np.abs(solve_quietly(large, resume=True).psi() - solve_quietly(large, output="new").psi()).max() < 1e-11
