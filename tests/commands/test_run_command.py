"""The commands as processes: signals, kills, progress output and flags."""

import os
import resource
import shlex
import signal
import subprocess
import sys

import pytest
import xarray
from support import RK4, UNCHECKED, assert_same_results, finish, has_reached, start, wait_until, write_config

import nls_solver

# Large enough for measured plans, whose rounding differs from one measurement to the next.
LONG = {"grid.points": 1280, "grid.scale": 30, "time.end": 15, "output.checkpoint_seconds": 0.05, **UNCHECKED}
ENDLESS = {"time.end": 1e5, "output.interval": 1, **UNCHECKED}


@pytest.mark.slow
@pytest.mark.parametrize("stepping, moments", [(RK4, [1]), ({}, [1, 3])], ids=["fixed", "adaptive"])
def test_killed_runs_come_out_the_same_even_without_their_cache(stepping, moments):
    config = write_config(LONG, stepping)
    nls_solver.run(config, "unbroken")
    environment = os.environ
    for moment in moments:
        process = start("run", config, "--resume", "--no-plots", env=environment)
        wait_until(lambda moment=moment: has_reached("output/case", moment))
        process.kill()
        assert finish(process)[0] == -signal.SIGKILL
        environment = os.environ | {"NLS_CACHE_DIR": f"empty-{moment}"}
    assert finish(start("run", config, "--resume", "--no-plots", env=environment))[0] == 0
    assert_same_results("output/case", "unbroken")


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1])
def test_a_signal_pauses_and_prints_the_command_that_resumes(number, command):
    process = start("run", write_config(ENDLESS, path="my case.toml"), "--overwrite", "--output", "out")
    wait_until(lambda: has_reached("out", 1))
    process.send_signal(number)
    code, out, err = finish(process)
    assert code == 75 and "paused" in out and nls_solver.open_run("out").status == "paused"
    name, *arguments = shlex.split(err.rpartition("run: ")[2])
    resumed = command("run", *arguments, "--wall-time", "0.1s")
    assert name == "nls-run" and resumed.code == 75 and "resuming" in resumed.err


@pytest.mark.slow
def test_a_live_run_can_be_read_but_not_written_by_another_process(command):
    config = write_config(ENDLESS)
    process = start("run", config)
    try:
        wait_until(lambda: has_reached("output/case", 2))
        for flag in ("--resume", "--overwrite"):
            result = command("run", config, flag)
            assert result.code == 2 and "another process" in result.err
        for _ in range(10):
            with xarray.open_dataset("output/case/snapshots.nc", auto_complex=True) as dataset:
                assert float((abs(dataset.psi[-1]) ** 2 * dataset.weights).sum()) == pytest.approx(1.2533, abs=1e-3)
        assert command("plot", "output/case").code == 0
    finally:
        process.terminate()
    assert finish(process)[0] == 75


@pytest.mark.slow
def test_a_real_write_error_exits_74_and_resumes():
    config = write_config({"output.interval": 0.02})
    nls_solver.run(config, "unbroken")
    process = start("run", config, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000)))
    code, _, err = finish(process)
    assert code == 74 and "--resume" in err and "Traceback" not in err
    nls_solver.run(config, resume=True)
    assert_same_results("output/case", "unbroken")


def test_a_log_gets_plain_occasional_lines(command, monkeypatch):
    monkeypatch.setattr("nls_solver._common.console._FIRST_LINE_SECONDS", 0)
    result = command("run", write_config(), "--no-plots")
    assert "\r" not in result.err and result.err.count("\n") == 1 and "left, mass drift" in result.err
    assert command("run", write_config(), "--no-plots", "--overwrite", "--quiet").err == ""


def test_a_terminal_gets_a_bar(command, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    result = command("run", write_config(), "--no-plots")
    assert "\r" in result.err and "left, mass drift" in result.err


@pytest.mark.parametrize("name", ["run", "plot", "verify", "sweep", "stationary"])
def test_help_and_version_import_nothing_heavy(name):
    assert finish(start(name, "--version"))[1] == f"nls-{name} {nls_solver.__version__}\n"
    script = f"import sys, nls_solver._commands.{name}; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
    assert "usage" in finish(start(name, "--help"))[1]


@pytest.mark.parametrize(
    "text, expected", [("90", 90), ("2h", 7200), ("1h30m", 5400), ("1-00:00:05", 86405), ("1.5 min", 90)]
)
def test_wall_times(text, expected):
    from nls_solver._commands.shell import seconds

    assert seconds(text) == expected


@pytest.mark.parametrize(
    "flags", [["--wall-time", "1:30"], ["--threads", "0"], ["--resume", "--overwrite"], ["--set", "end"]]
)
def test_bad_flags(command, flags):
    assert command("run", write_config(), *flags).code == 2


def test_a_signal_ends_a_set_up_that_never_returns_to_python():
    program = """
import hashlib, os, threading
from nls_solver._common import signals
signals._SET_UP_SECONDS = 0.01
signals.pause_on_signals(None)
threading.Timer(0.05, os.kill, (os.getpid(), 15)).start()
hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=60, check=False)
    assert ended.returncode == 75 and "set-up" in ended.stderr
