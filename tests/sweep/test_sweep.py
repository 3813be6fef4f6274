"""Sweeps, on local processes and on a Dask cluster."""

import csv
import json
import math
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
from support import (
    RK4,
    UNCHECKED,
    assert_same_results,
    contents,
    finish,
    has_reached,
    solve,
    start,
    wait_until,
    write_config,
)

import nls_solver
from nls_solver._files import checkpoint
from nls_solver._sweep import launch

LONG = RK4 | UNCHECKED | {"time.end": 60, "output.interval": 5, "checks.mass_tolerance": 0.1}
ALPHAS = {"sweep.equation.alpha": [1.3, 1.4, 1.5]}


def rows(directory="output/case"):
    with Path(directory, "summary.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_every_combination_gets_its_row(command):
    sweep = {"sweep.equation.nonlinearity": ["-rho", "2x", "4*rho + 0*sqrt(1.5 - rho)"], "sweep.height": [-1, 40]}
    pulse = {"initial.expression": "height*exp(-x^2)", "parameters.height": 1}
    result = command("sweep", write_config(RK4, UNCHECKED, pulse, sweep))
    table = rows()
    assert result.code == 3 and list(table[0])[:4] == [
        "equation.nonlinearity",
        "parameters.height",
        "status",
        "directory",
    ]
    assert [row["status"] for row in table] == ["finished", "refused", "refused", "refused", "failed", "refused"]
    assert (table[0]["equation.nonlinearity"], table[0]["parameters.height"]) == ("'-rho", "-1")
    assert "stability" in table[1]["reason"] and "2*x" in table[2]["reason"] and "finite" in table[4]["reason"]
    alone = solve(RK4, UNCHECKED, {"initial.expression": "-exp(-x^2)", "equation.nonlinearity": "-rho"})
    assert float(table[0]["energy"]) == alone.diagnostics["energy"][-1]
    assert (
        Path("output/case/comparison.png").exists()
        and Path("output/case", table[0]["directory"], "solution.png").exists()
    )


@pytest.mark.slow
def test_rerun_resume_and_overwrite(command):
    config, flags = write_config({"sweep.equation.alpha": [1.5]}), ["--no-plots"]
    assert command("sweep", config, *flags).code == 0
    before = contents("output/case/alpha=1.5")
    assert command("sweep", config, *flags).code == 2
    assert command("sweep", config, *flags, "--resume", "--set=sweep.equation.alpha=[1.2, 1.5]").code == 0
    assert contents("output/case/alpha=1.5") == before and len(rows()) == 2
    Path("output/case/alpha=1.5/notes.txt").write_text("mine")
    assert command("sweep", config, *flags, "--overwrite", "--set=time.end=0.5").code == 0
    assert rows()[0]["time"] == "0.5" and Path("output/case/alpha=1.5/notes.txt").exists()
    assert not Path("output/case/alpha=1.2").exists()


@pytest.mark.parametrize(
    "changes, words",
    [
        ({}, "nothing to sweep"),
        ({"sweep.equation.alhpa": [1]}, "'alpha'"),
        ({"sweep.equation.alpha": 1}, "list"),
        ({"sweep.equation.alpha": [1, 1.0]}, "twice"),
        ({"sweep.parameters.unused": [1]}, "parameters.unused"),
        (ALPHAS | {"grid.points": 0}, "grid.points"),
        ({"sweep.grid.points": list(range(200)), "sweep.grid.scale": list(range(200))}, "limit"),
    ],
)
def test_a_bad_sweep_creates_nothing(command, changes, words):
    result = command("sweep", write_config(changes))
    assert result.code == 2 and words in result.err and not Path("output").exists()


def assert_paused_at_its_checkpoint(row):
    _, saved = next(checkpoint.intact(Path("output/case", row["directory"])))
    assert (row["status"], float(row["time"])) == ("paused", saved.state.t)


def test_a_stopped_sweep_reports_the_members_that_it_did_not_reach(command):
    solve({"equation.alpha": 1.3}, output="output/case/alpha=1.3")
    solve({"equation.alpha": 1.4}, output="output/case/alpha=1.4", wall_time=1e-9)
    assert command("sweep", write_config(ALPHAS), "--resume", "--wall-time=0.000001").code == 75
    finished, paused, pending = rows()
    assert (finished["status"], finished["time"], pending["status"]) == ("finished", "1.0", "pending")
    assert_paused_at_its_checkpoint(paused)


@pytest.mark.slow
def test_a_frozen_member_is_killed(monkeypatch):
    monkeypatch.setattr(launch, "GRACE_SECONDS", 0.1)
    before, frozen = set(psutil.Process().children()), []

    def should_stop():
        if not frozen and (started := set(psutil.Process().children()) - before):
            frozen.extend(started)
            frozen[0].suspend()
            wait_until(lambda: frozen[0].status() == psutil.STATUS_STOPPED)
        return bool(frozen)

    assert launch.launch({"checkpoint": "none"}, should_stop) == {"status": "pending"}
    assert not frozen[0].is_running()


def assert_as_if_unbroken(alpha):
    solve(LONG, {"equation.alpha": alpha}, output="unbroken")
    assert_same_results(f"output/case/alpha={alpha}", "unbroken")


@pytest.mark.slow
def test_stopping_leaves_no_orphan_and_resumes():
    config = write_config(LONG, {"sweep.equation.alpha": [1.3, 1.4]})
    member, reached = "output/case/alpha=1.3", 0
    for number, flags in ((signal.SIGINT, []), (signal.SIGKILL, ["--resume"])):
        process = start("sweep", config, "--no-plots", "--jobs", 1, *flags)
        wait_until(lambda reached=reached: has_reached(member, reached + 5))
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number)
        code, _, err = finish(process)
        if number == signal.SIGINT:
            assert code == 75 and "--resume" in err and not any(child.is_running() for child in children)
            assert_paused_at_its_checkpoint(rows()[0])
            assert float(rows()[0]["mass"]) == pytest.approx((math.pi / 2) ** 0.5, rel=0.1)
        wait_until(lambda: nls_solver.open_run(member).status == "paused")
        reached = nls_solver.open_run(member).times[-1]
        assert children
    assert finish(start("sweep", config, "--no-plots", "--resume"))[0] == 0
    assert_as_if_unbroken(1.3)


@pytest.mark.slow
def test_a_member_that_dies_is_resumed_until_it_makes_no_progress():
    process = start("sweep", write_config(LONG, {"sweep.time.end": [1e4, 1]}), "--no-plots", "--jobs", 1)
    wait_until(lambda: has_reached("output/case/end=10000.0", 5))
    killed = set()
    while len(killed) < 3:
        wait_until(lambda: set(psutil.Process(process.pid).children()) - killed)
        [member] = set(psutil.Process(process.pid).children()) - killed
        member.kill()
        killed.add(member)
    assert finish(process)[0] == 3
    assert [row["status"] for row in rows()] == ["failed", "finished"] and "signal 9" in rows()[0]["reason"]


class Cluster(ExitStack):
    """A real scheduler and real workers on the loopback address. One lost worker is enough to fail a task."""

    def __init__(self):
        super().__init__()
        Path("elsewhere").mkdir()
        self.scheduler = self._dask("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        card = Path("elsewhere/scheduler.json")
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("\n}"))
        self.address = json.loads(card.read_text())["address"]

    def _dask(self, role, *arguments):
        words = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1", "--no-dashboard"]
        words += ["--dashboard-address", "127.0.0.1:0", *arguments]
        settings = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0", "MALLOC_TRIM_THRESHOLD_": "65536"}
        process = subprocess.Popen(words, stderr=subprocess.DEVNULL, cwd="elsewhere", env=os.environ | settings)
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def worker(self):
        return self._dask("worker", self.address, "--nthreads", "1", "--no-nanny", "--local-directory", ".")

    def sweep(self, *flags):
        process = start("sweep", "case.toml", "--scheduler", self.address, "--no-plots", "--resume", *flags)
        self.callback(process.kill)
        return process


def busy_member(worker):
    def find():
        with suppress(psutil.Error):  # a member may end while it is looked at
            children = psutil.Process(worker.pid).children()
            found.extend(c for c in children if any(file.path.endswith("snapshots.nc") for file in c.open_files()))
        return found

    found = []
    wait_until(find)
    return found[0]


@pytest.mark.slow
def test_a_sweep_outlives_its_workers():
    write_config(LONG, {"sweep.equation.alpha": [1.3, 1.4]})
    with Cluster() as cluster:
        worker, sweep = cluster.worker(), cluster.sweep()
        member = busy_member(worker)
        assert "MALLOC_TRIM_THRESHOLD_" not in member.environ()
        worker.kill()
        busy_member(cluster.worker()).terminate()  # as a batch system does first
        code, _, err = finish(sweep)
    assert code == 0 and [row["status"] for row in rows()] == ["finished"] * 2, err
    assert_as_if_unbroken(1.3)


@pytest.mark.slow
def test_members_stop_with_their_sweep_and_with_their_scheduler():
    write_config(LONG, ALPHAS, {"time.end": 1e6})
    with Cluster() as cluster:
        worker, sweep = cluster.worker(), cluster.sweep()
        member = busy_member(worker)
        # The only worker is taken, so this sweep's members are all still queued when its time is up.
        assert finish(cluster.sweep("--output=queued", "--wall-time=1s"))[0] == 75 and member.is_running()
        sweep.kill()
        finish(sweep)
        wait_until(lambda: not member.is_running())
        assert [nls_solver.open_run(path).status for path in Path("output/case").glob("alpha*")] == ["paused"]

        sweep = cluster.sweep()
        member = busy_member(worker)
        cluster.scheduler.kill()
        code, _, err = finish(sweep)
        assert code == 75 and "was lost" in err and "Traceback" not in err
        wait_until(lambda: not member.is_running())


@pytest.mark.slow
def test_a_sweep_stops_though_its_worker_and_scheduler_are_frozen():
    write_config(LONG, ALPHAS, {"time.end": 1e6})
    hurried = "from nls_solver._sweep import runner; runner._STOP_SECONDS = 0.1; "
    hurried += "from nls_solver._commands.sweep import main; raise SystemExit(main())"
    with Cluster() as cluster:
        worker = cluster.worker()
        words = [sys.executable, "-c", hurried, "case.toml", "--scheduler", cluster.address]
        sweep = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        cluster.callback(sweep.kill)
        busy_member(worker)
        for process in (worker, cluster.scheduler):
            process.send_signal(signal.SIGSTOP)
        sweep.terminate()
        code, _, err = finish(sweep)
    assert code == 75 and "Traceback" not in err
    [begun] = [row for row in rows() if row["status"] != "pending"]
    assert_paused_at_its_checkpoint(begun)


@pytest.mark.slow
def test_a_secure_scheduler_needs_certificates():
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"tls://127.0.0.1:{server.getsockname()[1]}"
        code, _, err = finish(start("sweep", write_config(ALPHAS), "--scheduler", address))
    assert code == 2 and "certificates" in err and "Traceback" not in err
