"""The cache of FFTW's plans, which FFTW calls wisdom."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pyfftw
import pytest

from operators import FractionalLaplacian, PeriodicGrid, pinned_plans
from operators._fft import wisdom

pytestmark = pytest.mark.writes_files

GRID = PeriodicGrid(2048, 2 * np.pi)
U = np.exp(np.cos(GRID.x))


@pytest.fixture(autouse=True)
def cache(monkeypatch):
    monkeypatch.setenv("NLS_CACHE_DIR", "cache")


def image():
    result = FractionalLaplacian(GRID, 2)(U)
    assert np.abs(result - (np.cos(GRID.x) - np.sin(GRID.x) ** 2) * U).max() < 1e-8
    return result.tobytes()


def stored():
    return {path: path.read_bytes() for path in Path("cache").rglob("fftw*")}


def test_wisdom_is_stored_once_and_reused():
    first, files = image(), stored()
    assert len(files) == 2 and image() == first and stored() == files


@pytest.mark.slow
@pytest.mark.parametrize("damage", [b"", b"\xff\x00junk", wisdom._with_checksum(b"(fftw-9 from another build)")])
def test_damaged_wisdom_is_replaced(damage):
    image()
    for path in stored():
        path.write_bytes(damage)
    assert image() == image() and damage not in stored().values()


def test_without_a_cache_results_still_repeat_and_the_callers_wisdom_is_kept_apart():
    Path("cache").write_text("a file where the directory should be")
    first = image()
    pyfftw.FFTW(pyfftw.zeros_aligned(2048, complex), pyfftw.zeros_aligned(2048, complex))
    callers = sorted(pyfftw.export_wisdom()[0].splitlines())
    assert image() == first and sorted(pyfftw.export_wisdom()[0].splitlines()) == callers
    pyfftw.forget_wisdom()


@pytest.mark.slow
def test_pyfftw_still_imports_after_its_core():
    script = "import sys, operators._fft.fftw as ours; assert 'scipy' not in sys.modules; import pyfftw.pyfftw"
    subprocess.run(
        [sys.executable, "-c", f"{script}; assert pyfftw.FFTW is pyfftw.pyfftw.FFTW is ours.pyfftw.FFTW"], check=True
    )


def test_pinned_wisdom_outlives_the_cache(monkeypatch):
    pins = {}
    with pinned_plans(pins):
        first = image()
    monkeypatch.setenv("NLS_CACHE_DIR", "elsewhere")
    with pinned_plans(pins):
        assert image() == first and not Path("elsewhere").exists()
