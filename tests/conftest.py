import json
import os
import re
import signal
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the tests already run side by side
os.environ.setdefault("NLS_COMPILE", "0")  # or a slow machine would spend its time compiling

IN_MEMORY = ("numerics/", "stepping/", "checks/", "verify/", "stationary/test_ground_state.py")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["NLS_CACHE_DIR"] = str(tmp_path_factory.mktemp("wisdom"))


@pytest.fixture(autouse=True)
def brief_planning(request, monkeypatch):
    """Only the tests of wisdom need plans that are well measured."""
    if "wisdom" not in request.path.name:
        monkeypatch.setattr("operators._fft.plans._PLANNING_SECONDS", 0.005)


@pytest.fixture(autouse=True)
def in_empty_directory(request, tmp_path, monkeypatch):
    """Each test starts in an empty directory, and a test of numerics must leave it empty."""
    monkeypatch.chdir(tmp_path)
    yield
    path = request.path.relative_to(Path(__file__).parent).as_posix()
    if path.startswith(IN_MEMORY) and not request.node.get_closest_marker("writes_files"):
        left = sorted(entry.name for entry in tmp_path.iterdir())
        assert not left, f"The test wrote {left}. Use support.simulate, or the marker writes_files."


@pytest.fixture
def command(monkeypatch, capsys):
    """Call a command's `main` in this process, which is much quicker than starting one."""

    def call(name, *arguments):
        monkeypatch.setattr(sys, "argv", [f"nls-{name}", *map(str, arguments)])
        monkeypatch.setattr(signal, "signal", lambda *_: None)
        try:
            code = import_module(f"nls_solver._commands.{name}").main()
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return call


@pytest.fixture
def follow():
    """The settings that a message advises: those of its first sentence of advice, and the first of alternatives."""

    def advised(message, skip_first=False):
        text = re.sub(r"\(resolution .*?\)", "", str(message))
        if safe := re.search(r"largest safe step is ([\d.e-]*\d)", text):
            return {"time.step": float(safe[1])}
        text = text.replace("a grid.length such as", "grid.length =")
        for sentence in re.split(r"(?<=\.) ", text)[skip_first:]:
            if found := re.findall(
                r'([a-z]+\.[a-z_]+) = ("\w+"|\[[^]]*\]|[\d.e+-]*\d)', sentence.partition(", or remove")[0]
            ):
                return {key: json.loads(value) for key, value in found}
        raise AssertionError(f"no advice in: {message}")

    return advised
