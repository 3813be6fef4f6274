"""A family is saved as it goes."""

import itertools
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import xarray
from stationary_cases import (
    NO_RUN,
    PLAIN_WELLS,
    rows,
    take_long_steps,
    varying,
    wanted,
)
from support import DATA, contents, finish, settings, start, wait_until, write_config

import nls_solver
from nls_solver._run.stationary_job import StationaryJob

FAMILY = (
    PLAIN_WELLS | wanted(frequency=1.38) | varying("stationary.frequency", 1.5, "all") | {"observables.centre": "x*rho"}
)


@pytest.fixture(autouse=True)
def long_steps(monkeypatch):
    take_long_steps(monkeypatch)


def job(*changes, directory="output/case", steps=None, **options):
    counter = itertools.count()
    config = nls_solver.load_config(settings(NO_RUN, FAMILY, *changes, {"output.directory": directory}))
    return StationaryJob(config, should_pause=lambda: next(counter) == steps, **options).execute()


def table(directory="output/case"):
    return Path(directory, "stationary.csv").read_bytes()


@pytest.mark.slow
def test_a_family_that_is_paused_again_and_again_equals_an_unbroken_one():
    states, _ = job(directory="whole")
    pauses = next(count for count in range(99) if job(resume=True, steps=1)[1])
    assert pauses > 10 and table() == table("whole") and states[-1].branch == 1
    assert [float(row["centre"]) > 0.01 for row in rows()] == [state.branch == 1 for state in states]
    with xarray.open_dataset("output/case/stationary.nc", auto_complex=True) as data:
        assert np.array_equal(data.psi, [state.values for state in states]) and data.stability.values[-1] == "stable"


@pytest.mark.slow
def test_an_interrupted_overwrite_destroys_nothing(command):
    job({"family.branch": None, "family.to": 1.39}, stability=False)
    before = contents("output/case")
    assert not job({"family.to": 1.41}, overwrite=True, stability=False, steps=2)[1]
    assert {name: contents("output/case")[name] for name in before} == before
    assert job({"family.to": 1.41}, resume=True, stability=False)[1]
    assert contents("output/case").keys() == before.keys() and rows()[-1]["stationary.frequency"] == "1.41"


@pytest.mark.slow
def test_a_resume_may_extend_a_branch_and_change_nothing_else(command):
    config = write_config(NO_RUN, FAMILY, {"family.branch": None, "family.to": 1.4})
    options = config, "--no-plots", "--no-stability", "--resume"
    paused = command("stationary", *options, "--wall-time", "0.000001s")
    assert paused.code == 75 and "--resume" in paused.err and len(rows()) == 1
    assert command("stationary", *options).code == 0
    before = contents("output/case")
    assert command("stationary", *options).code == 0 and contents("output/case") == before
    for change in ("grid.points=160", "family.to=1.39"):
        refused = command("stationary", *options, "--set", change)
        assert refused.code == 2 and change.partition("=")[0] in refused.err and contents("output/case") == before
    assert command("stationary", *options, "--set", "family.to=1.42").code == 0
    assert table().startswith(before["stationary.csv"]) and [row["event"] for row in rows()].count("branch") == 1


@pytest.mark.slow
def test_a_kill_loses_only_the_last_moments(command):
    config = write_config(NO_RUN, FAMILY, {"output.checkpoint_seconds": 0, "family.to": 1.6})
    kept = []
    for number, code in ((signal.SIGTERM, 75), (signal.SIGKILL, -9)):
        process = start("stationary", config, *["--resume"] * bool(kept))
        wait_until(lambda kept=kept: Path("output/case/stationary.csv").exists() and len(rows()) > len(kept) + 2)
        assert "in use" in command("stationary", config, "--resume").err
        process.send_signal(number)
        assert finish(process)[0] == code and rows()[: len(kept)] == kept
        kept = rows()
    assert command("stationary", config, "--resume", "--no-plots").code == 0
    assert rows()[: len(kept)] == kept and (rows()[-1]["branch"], rows()[-1]["stationary.frequency"]) == ("1", "1.6")


@pytest.mark.slow
def test_an_observable_may_have_the_name_of_a_column():
    job({"observables.branch": "rho", "observables.x": "x^2*rho", "family.to": 1.39}, stability=False)
    assert (
        float(rows()[0]["observables.branch"]) == pytest.approx(float(rows()[0]["mass"])) and rows()[0]["branch"] == "0"
    )


def test_states_of_the_previous_release_are_drawn(command):
    shutil.copy(DATA / "format-2/stationary.nc", ".")
    result = command("plot", "stationary.nc", "--format", "svg")
    assert result.code == 0 and Path("stationary.svg").exists()


@pytest.mark.slow
def test_a_file_that_is_cut_short_is_refused(command):
    job({"family.to": 1.39}, stability=False)
    path = Path("output/case/stationary.nc")
    path.write_bytes(path.read_bytes()[:-9000])
    result = command("plot", "output/case")
    assert result.code == 2 and "cut short" in result.err
