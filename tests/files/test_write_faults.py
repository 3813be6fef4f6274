"""A fault at each write of a short run, and of its resume, must not change the final results."""

import errno
import itertools
import os
import shutil
import signal
import warnings

import pytest
from support import RK4, UNCHECKED, assert_same_results, solve_quietly

import nls_solver

pytestmark = pytest.mark.slow

SHORT = {
    "grid.points": 32,
    "time.end": 0.06,
    "output.interval": 0.03,
    "output.diagnostics_interval": 0.02,
    "output.checkpoint_seconds": 0,
    **UNCHECKED,
}


@pytest.fixture(autouse=True)
def quick_sync(monkeypatch):
    """Syncing only matters in a power cut, and these tests would do it thousands of times."""
    monkeypatch.setattr(os, "fsync", lambda _: None)


def inject_fault(fault, countdown):
    """Fail at one call that changes the disk. A write is left half done; a full disk stays full."""

    def wrap(name):
        real = getattr(os, name)

        def call(*arguments, **options):
            nonlocal countdown
            if name == "open" and not arguments[1] & os.O_CREAT:
                return real(*arguments, **options)
            countdown -= 1
            if countdown == -1 and name == "pwrite" and len(arguments[1]) > 4:
                real(arguments[0], arguments[1][: len(arguments[1]) // 2], arguments[2])
            if countdown < 0 and fault == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            if countdown < 0:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(*arguments, **options)

        setattr(os, name, call)

    for name in ("pwrite", "fsync", "replace", "unlink", "ftruncate", "open", "mkdir"):
        wrap(name)


def attempt(fault, countdown, *changes, **options):
    """The exit code of a run in a child process."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about forking beside threads
        child = os.fork()
    if not child:
        code = 1
        try:
            inject_fault(fault, countdown)
            solve_quietly(SHORT, *changes, **options)
            code = 0
        except nls_solver.OutputError as error:
            code = error.exit_code
        finally:
            os._exit(code)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


@pytest.mark.parametrize(
    "fault, code, stepping",
    [("kill", -signal.SIGKILL, {}), ("full disk", 74, RK4 | {"time.step": 0.02})],
    ids=["kill", "full disk"],
)
@pytest.mark.parametrize("resuming", [False, True])
def test_a_fault_at_every_write(fault, code, stepping, resuming):
    solve_quietly(SHORT, stepping, output="unbroken")
    if resuming:  # from a run with records beyond its checkpoint
        solve_quietly(SHORT, stepping, {"time.end": 0.03}, output="template")
        os.remove("template/checkpoint.nc")  # noqa: PTH107
    for countdown in itertools.count():
        shutil.rmtree("out", ignore_errors=True)
        if resuming:
            shutil.copytree("template", "out")
        if (outcome := attempt(fault, countdown, stepping, resume=True)) == 0:
            break
        assert outcome == code
        assert solve_quietly(SHORT, stepping, resume=True).status == "finished"
        assert_same_results("out", "unbroken")
    assert countdown > 25


def test_a_kill_while_overwriting_never_mixes_two_runs():
    solve_quietly(SHORT, output="unbroken")
    for countdown in range(15):
        solve_quietly(SHORT, {"equation.alpha": 1.2})
        assert attempt("kill", countdown) == -signal.SIGKILL
        try:
            solve_quietly(SHORT, resume=True)
        except nls_solver.InputError as error:  # the old run is still whole
            assert "equation.alpha" in str(error) and len(nls_solver.open_run("out").times) == 3
        else:
            assert_same_results("out", "unbroken")
