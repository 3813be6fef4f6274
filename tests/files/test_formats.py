"""The NetCDF files of a run, and runs stored in earlier formats."""

import shutil

import netCDF4
import numpy as np
import pytest
import xarray
from support import DATA, solve

import nls_solver
from nls_solver import InputError, open_run


def test_files_open_in_xarray_as_documented():
    run = solve({"output.directory": "é"}, output=None)
    for name in ("snapshots.nc", "diagnostics.nc", "checkpoint.nc"):
        with xarray.open_dataset(f"é/{name}", auto_complex=True) as dataset:
            assert dataset.format_version == 2 and dataset.package_version == nls_solver.__version__
            assert dataset.config.rstrip() == run.config.to_toml().rstrip()
    with xarray.open_dataset("é/snapshots.nc", auto_complex=True) as dataset:
        assert dataset.psi.dims == ("time", "x") and dataset.psi.dtype == complex
        assert np.array_equal(dataset.psi[0], np.exp(-(dataset.x**2)))
    with netCDF4.Dataset("é/snapshots.nc") as dataset:
        assert dataset.file_format == "NETCDF3_64BIT_OFFSET"


@pytest.mark.parametrize("name", ["checkpoint.nc", "snapshots.nc", "diagnostics.nc"])
def test_a_newer_format_is_refused(name):
    solve()
    with netCDF4.Dataset(f"out/{name}", "a") as dataset:
        dataset.format_version = np.int32(3)
    for attempt in (lambda: solve(resume=True), lambda: nls_solver.plot("out")):
        with pytest.raises(InputError, match=r"format version 3.*Upgrade"):
            attempt()


def assert_same_diagnostics(stored, fresh):
    """The fixtures come from another processor, and the step follows an error estimate, which magnifies round-off."""
    for column, values in fresh.items():
        assert np.asarray(stored[column]) == pytest.approx(values, rel=1e-2 if column == "step" else 1e-8, abs=1e-11)


def test_format_1_opens_and_resumes():
    shutil.copytree(DATA / "format-1", "old")
    old = open_run("old")
    assert old.status == "paused" and old.times.tolist() == [0, 0.25]
    assert old.diagnostics["mass"] == pytest.approx(np.sqrt(np.pi / 2), rel=1e-8)
    resumed, fresh = nls_solver.run("old/config.toml", "old", resume=True), nls_solver.run("old/config.toml", "new")
    assert resumed.times.tolist() == [0, 0.25, 0.5] and np.abs(resumed.psi() - fresh.psi()).max() < 1e-12


@pytest.mark.parametrize("name", ["format-1", "format-1-gain"])
@pytest.mark.parametrize("crashed_after_migrating", [False, True])
def test_format_1_takes_the_new_columns(name, crashed_after_migrating):
    shutil.copytree(DATA / name, "old")
    before = open_run("old").diagnostics
    assert not before["mass_released"].any() and before["mass_gained"].any() == name.endswith("gain")
    if crashed_after_migrating:
        nls_solver.run("old/config.toml", "old", resume=True)
        for file in ("checkpoint.nc", "checkpoint.previous.nc"):
            shutil.copy(DATA / name / file, "old")
    resumed, fresh = nls_solver.run("old/config.toml", "old", resume=True), nls_solver.run("old/config.toml", "new")
    assert np.abs(resumed.psi() - fresh.psi()).max() < 1e-12
    with xarray.open_dataset("old/diagnostics.nc") as dataset:
        assert dataset.format_version == 2 and set(dataset.variables) == set(fresh.diagnostics)
        assert all(np.array_equal(dataset[column][: len(values)], values) for column, values in before.items())
        assert_same_diagnostics(dataset, fresh.diagnostics)


def test_format_2_opens_and_resumes():
    shutil.copytree(DATA / "format-2", "old")
    before = open_run("old").diagnostics
    assert open_run("old").status == "paused" and all(
        before[name][-1] for name in ("mass_released", "mass_gained", "right")
    )
    resumed, fresh = nls_solver.run("old/config.toml", "old", resume=True), nls_solver.run("old/config.toml", "new")
    assert resumed.times.tolist() == [0, 0.5, 1] and np.abs(resumed.psi() - fresh.psi()).max() < 1e-9
    assert_same_diagnostics(resumed.diagnostics, fresh.diagnostics)
    assert solve({"initial.file": "old/stationary.nc"}).diagnostics["mass"][0] == pytest.approx(2, abs=1e-6)
