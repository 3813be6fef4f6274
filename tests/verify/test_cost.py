"""The work that a verification spares, and its use of other cores."""

import os
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, settings, soliton

import nls_solver
from nls_solver._config.translate import problem_of
from nls_solver._problem.term import Term
from nls_solver._verify import pool
from nls_solver._verify.estimate import estimate
from nls_solver._verify.trial import Corridor, Request, Snapshot
from nls_solver._verify.trials import OverBudget, Trials

SOLITON = {"equation.alpha": 2, "initial.expression": "sech(x)*exp(i*x)", "checks.mass_tolerance": 0.1}
SPLIT = {"time.integrator": "split4", "time.step": 0.05}


def problem(*changes, initial=None):
    return problem_of(nls_solver.load_config(settings(*changes)), initial and {"psi": initial})


@pytest.fixture
def trials():
    with closing(Trials(None, 60, shown=False)) as made:
        yield made


@pytest.mark.parametrize(
    "changes, dominant, most",
    [
        ({"grid.points": 48, "time.integrator": "rk4", "time.step": 0.01}, "grid", 9),
        ({"grid.kind": "periodic", "grid.points": 256, "grid.length": 50} | SPLIT | {"time.step": 0.25}, "time", 7.5),
        ({"grid.kind": "isolated", "grid.points": 128, "grid.length": 16} | SPLIT, "box", 8),
    ],
)
def test_only_the_sources_that_matter_are_refined_twice(trials, changes, dominant, most):
    given = trials.as_given(problem(SOLITON, changes))
    found = estimate(trials, given.problem, given)
    assert max(found.sources, key=found.sources.get) == dominant and trials.spent < most * given.cost
    assert 0.9 < found.error / np.abs(given.psi - soliton(given.grid.x.clip(-300, 300), 1)).max() < 4


def test_a_trial_that_leaves_the_corridor_is_abandoned_there(trials):
    fine = problem(SOLITON, {"grid.points": 256})
    exact = {t: Snapshot(fine.grid, soliton(fine.grid.x.clip(-300, 300), t)[None]) for t in (0.25, 0.5)}
    corridor = Corridor(exact, dict.fromkeys(exact, 1e-6), (-5, 5))
    good, poor = (trials.run(Request(p, corridor=corridor)) for p in (fine, problem(SOLITON, {"grid.points": 32})))
    assert (good.time, good.failure) == (1, None) and poor.time == 0.25 and poor.departure > 1e-6


def test_fixed_steps_that_would_pass_the_budget_are_not_begun(trials):
    trials.budget = 0.9 * (cost := trials.as_given(problem(SPLIT)).cost)
    with pytest.raises(OverBudget):
        trials.as_given(problem(SPLIT))
    assert trials.spent == cost


@pytest.fixture
def started(monkeypatch):
    """The processes that are started, with two cores."""
    processes, start = [], subprocess.Popen
    monkeypatch.setattr(pool, "available_cores", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: processes.append(start(*a, **k)) or processes[-1])
    return processes


def run_beside(request, until):
    """The result of `request`, after another trial has kept this process busy `until(pool)`."""

    def on_step(_t):
        if until(workers):
            raise InterruptedError

    with closing(pool.Pool()) as workers:
        workers.expect([request])
        with pytest.raises(InterruptedError):
            workers.result(Request(problem(SPLIT, {"time.end": 5e3})), on_step, None)
        steps_here = []
        return workers.result(request, steps_here.append, lambda: None), steps_here


@pytest.mark.slow
@pytest.mark.parametrize("grid", [{}, {"grid.dimensions": 2, "grid.points": [24, 16], "initial.expression": "sech(r)"}])
def test_a_worker_gives_the_same_trial(started, monkeypatch, trials, grid):
    monkeypatch.setattr(pool, "_SERIAL_SECONDS", 0)
    request = Request(problem({"equation.potential": "-a*sech(x)*heaviside(t - 0.5)", "parameters.a": 0.3}, grid))
    there, steps_here = run_beside(request, until=lambda workers: workers._finished)
    here = trials.run(request)
    assert not steps_here and there.problem == here.problem and np.abs(there.psi - here.psi).max() < 1e-13
    assert len(started) == 1 and started[0].poll() is not None


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["it dies", "a term is a Python function"])
def test_a_trial_that_no_worker_can_run_is_run_here(started, monkeypatch, fault):
    def has_given_up(workers):
        if started and fault == "it dies":
            started[0].kill()
        return started and not workers._workers

    monkeypatch.setattr(pool, "_SERIAL_SECONDS", 0)
    request = Request(problem(SOLITON, initial=Term.of_function(lambda x: soliton(x.clip(-300, 300), 0), ["x"])))
    trial, steps_here = run_beside(request, has_given_up)
    assert steps_here and np.abs(trial.psi - soliton(trial.grid.x.clip(-300, 300), 1)).max() < 1e-4


@pytest.mark.parametrize("serial_seconds, memory", [(1e3, 1e12), (0, 3e8)])
def test_no_worker_starts_for_short_work_or_without_memory(started, monkeypatch, serial_seconds, memory):
    monkeypatch.setattr(pool, "_SERIAL_SECONDS", serial_seconds)
    monkeypatch.setattr(pool, "available_memory", lambda: memory)
    assert nls_solver.verify(settings(SPLIT)).error and not started


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.writes_files
def test_a_script_that_is_stopped_leaves_no_worker(number):
    """The script has no __main__ guard. Its worker shares its standard error, which closes when both have ended."""
    Path("script.py").write_text(f"""
import subprocess
from nls_solver._config.config import load_config
from nls_solver._config.translate import problem_of
from nls_solver._verify import pool, trials, trial
pool.available_cores, pool._SERIAL_SECONDS, subprocess.DEVNULL = lambda: 2, 0, None
send = pool._Worker.send
pool._Worker.send = lambda *arguments: (send(*arguments), print("sent", flush=True))
endless = problem_of(load_config({settings(SPLIT, {"time.end": 1e9, "output.interval": 1e8})!r}))
runs = trials.Trials(None, 100, shown=False)
runs.expect([trial.Request(endless)])
runs.as_given(endless)
""")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": os.environ | {"PYTHONPATH": str(ROOT)}}
    with subprocess.Popen([sys.executable, "script.py"], **pipes) as script:
        assert script.stdout.readline() == b"sent\n"
        script.send_signal(number)
        script.communicate(timeout=60)
    assert script.returncode == -number
