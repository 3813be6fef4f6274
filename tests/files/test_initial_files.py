"""Initial states read from files."""

from pathlib import Path

import numpy as np
import pytest
import xarray
from scipy.io import savemat
from scipy.sparse import csc_array, eye_array
from support import BOX, DATA, contents, solve, write_config

from nls_solver import InputError, MappedGrid, PeriodicGrid, SolverWarning, open_run
from nls_solver._files.initial import arrays
from nls_solver._files.initial.formats import read_content, read_samples

X = np.linspace(-8, 8, 801)


def pulse(x):
    return np.exp(-((x - 0.5) ** 2) + 1j * x)


COLUMNS = np.column_stack([X, pulse(X).real, pulse(X).imag])
OCTAVE = (
    "# Created by Octave 7.3.0\n# name: N\n# type: scalar\n801\n\n\n"
    "# name: x\n# type: double_range\n# base, limit, increment\n-8 8 0.02\n\n\n"
    "# name: psi\n# type: complex matrix\n# rows: 1\n# columns: 801\n"
    + "".join(f" ({value.real:.17g},{value.imag:.17g})" for value in pulse(X))
)


@pytest.mark.parametrize(
    "name, save",
    [
        ("a.npy", lambda path: np.save(path, pulse(MappedGrid(128, 5).x))),
        ("a.npy", lambda path: np.save(path, COLUMNS)),
        ("a.npy", lambda path: np.save(path, [X, pulse(X)])),
        ("a.npz", lambda path: np.savez(path, x=X[::-1], psi=pulse(X[::-1]))),
        ("a.npz", lambda path: np.savez_compressed(path, x=X, real=COLUMNS[:, 1], imag=COLUMNS[:, 2])),
        ("données 1.txt", lambda path: np.savetxt(path, COLUMNS[::-1], header="x re im")),
        ("a.txt", lambda path: np.savetxt(path, np.column_stack([X, pulse(X)]))),
        ("a.txt", lambda path: np.savetxt(path, (X, pulse(X)))),
        ("a.txt", lambda path: np.savetxt(path, pulse(MappedGrid(128, 5).x))),
        ("a.npz", lambda path: np.savez(path, x=(x := np.linspace(-8, 8, 60_000)), psi=pulse(x))),
        ("a.npz", lambda path: np.savez(path, t=X, intensity=abs(pulse(X)) ** 2, phase=X)),
        ("a.npz", lambda path: np.savez(path, x=X, anything=pulse(X), alpha=1.5)),
        ("a.mat", lambda path: savemat(path, {"x": X, "psi": pulse(X)[:, None], "N": 801, "k": X[:9], "s": "text"})),
        ("a.mat", lambda path: savemat(path, {"data": COLUMNS}, do_compression=True)),
        ("a.mat", lambda path: savemat(path, {"state": {"x": X, "u": pulse(X)}})),
        ("a.mat", lambda path: savemat(path, {"x": X, "psi": pulse(X)}, format="4")),
        ("a.mat", lambda path: Path(path).write_text(OCTAVE)),
        ("a.csv", lambda path: np.savetxt(path, COLUMNS, delimiter=",", encoding="utf-16")),
    ],
)
def test_files_give_the_state_that_they_hold(name, save):
    save(name)
    run = solve({"initial.file": name})
    assert np.abs(run.psi(0) - pulse(run.x)).max() < 1e-10


PSI = pulse(X)
OPERATOR = eye_array(10**5, format="csc")  # 80 GB if it were dense


def read_saved(suffix, variables):
    path = Path(f"a.{suffix}")
    savemat(path, variables, do_compression=True) if suffix == "mat" else np.savez_compressed(path, **variables)
    return read_samples(read_content(path), None, print)


@pytest.mark.parametrize(
    "suffix, variables",
    [
        ("npz", {"x": X, "psi": PSI, "Psi": 2 * PSI, "X": 2 * X}),
        ("npz", {"x": X, "psi": PSI, "phase": X, "options": {"pickled": True}}),
        ("npz", {"x": X, "rho": abs(PSI) ** 2, "phase_deg": np.degrees(X)}),
        ("mat", {"x": X, "re": PSI.real, "im": csc_array(PSI.imag[:, None]), "D2": OPERATOR}),
        ("mat", {"x": X, "psi": PSI, "D2": OPERATOR, "old": {"x": X, "psi": 2 * PSI}}),
        ("mat", {"grid": {"x": 2 * X}, "run": {"last": {"x": X, "psi": PSI}}}),
        ("mat", {"x": X, "psi": {"re": PSI.real, "im": PSI.imag}}),
        ("mat", {"first": {"x": X}, "last": {"x": X, "u": PSI}}),
    ],
)
def test_the_state_is_picked_from_a_workspace(suffix, variables):
    x, psi = read_saved(suffix, variables)
    assert np.array_equal(x, X) and np.abs(psi - PSI).max() < 1e-14


@pytest.mark.parametrize(
    "suffix, variables, words",
    [
        ("npz", {"x": X, "Psi": PSI, "PSI": 2 * PSI}, "candidates.*Psi, PSI"),
        ("npz", {"x": X, "psi": PSI.real, "psi_im": PSI.imag}, "psi_im beside psi"),
        ("npz", {"xx": X, "psi": PSI}, "xx beside psi"),
        ("npz", {"x": X, "spectrum_dBm": X}, "unit cannot be obeyed"),
        ("npz", {"x": X, "rho": X**2, "phase": X, "phase_unit": "deg"}, "phase_unit: deg"),
        ("mat", {"first": {"x": X, "psi": PSI}, "last": {"x": X, "psi": 2 * PSI}}, r"first\.psi, last\.psi"),
        ("mat", {"x": X, "runs": [{"u": PSI}, {"u": 2 * PSI}]}, r"runs\(1\)\.u, runs\(2\)\.u"),
        ("mat", {"x": X, "V": X**2, "psi": np.array([PSI, X[:9]], object)}, "psi that is not an array"),
        ("mat", {"x": X, "psi": OPERATOR}, "limit"),
    ],
)
def test_a_workspace_that_leaves_a_doubt_is_refused(suffix, variables, words):
    with pytest.raises(InputError, match=words):
        read_saved(suffix, variables)


def test_only_the_needed_variables_count_against_the_limit(monkeypatch):
    monkeypatch.setattr(arrays, "MAX_ARRAY_BYTES", 10**5)
    large = np.zeros(10**5)
    for suffix, rest in (("npz", large), ("mat", large), ("mat", {"history": large})):
        assert np.array_equal(read_saved(suffix, {"rest": rest, "x": X, "psi": PSI}).psi, PSI)
    with pytest.raises(InputError, match=r"limit.*run"):
        read_saved("mat", {"run": {"history": large, "x": X, "psi": PSI}})


def test_structs_and_sparse_arrays_in_octave_text():
    def row(name, values):
        return f"# name: {name}\n# type: matrix\n# rows: 1\n# columns: 4\n {values}\n\n\n"

    def struct(name, member):
        return f"# name: {name}\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 1\n{member}"

    sparse = "# name: im\n# type: sparse matrix\n# nnz: 1\n# rows: 1\n# columns: 4\n1 3 9\n\n\n"
    path = Path("a.txt")
    path.write_text(struct("s", row("re", "5 6 7 8")) + row("x", "1 2 3 4") + sparse)
    assert read_samples(read_content(path), None, print).psi.tolist() == [5, 6, 7 + 9j, 8]
    path.write_text(struct("a", row("psi", "5 6 7 8")) + struct("b", row("psi", "1 1 1 1")))
    with pytest.raises(InputError, match=r"a\.psi, b\.psi"):
        read_samples(read_content(path), None, print)


@pytest.mark.parametrize("path", sorted((DATA / "written").iterdir()), ids=lambda path: path.name)
def test_what_other_programs_wrote(path):
    x, psi = read_samples(read_content(path), None, print)
    assert x == pytest.approx(np.linspace(-2000, 2000, 9), rel=1e-6)
    assert psi == pytest.approx(
        1000 * np.exp(-((x / 1000) ** 2) + 1j * x / 1000), abs=0.1 if "disp" in path.name else 1e-3
    )


@pytest.mark.parametrize("grid", [{"grid.points": 400, "grid.scale": 6}, BOX | {"grid.points": 300}])
def test_an_earlier_snapshot_on_another_grid(grid):
    problem = {"equation.alpha": 2, "initial.expression": "sech(x)", "time.end": 0.5}
    solve(problem, output="first")
    run = solve(problem, grid, {"initial.file": "first/snapshots.nc", "initial.time": 0.25})
    assert np.abs(run.psi(0) - np.exp(0.125j) / np.cosh(run.x.clip(-99, 99))).max() < 1e-8
    with pytest.raises(InputError, match=r"nearest is 0\.25"):
        solve(problem, {"initial.file": "first/snapshots.nc", "initial.time": 0.3})


def test_a_run_is_not_overwritten_by_its_own_continuation():
    before = contents(solve().directory)
    with pytest.raises(InputError, match="would be replaced"):
        solve({"initial.file": "out/snapshots.nc"})
    assert contents("out") == before


def test_the_file_is_found_beside_the_config_and_a_resume_does_not_need_it(command):
    Path("in").mkdir()
    np.savetxt("in/a.txt", COLUMNS)
    config = write_config({"initial.file": "a.txt"}, path="in/case.toml")
    assert "zero outside" in command("run", config, "--no-plots").err
    np.savetxt("in/b.txt", COLUMNS * [1, 2, 2])
    assert "initial.file" in command("run", config, "--resume", "--set=initial.file=b.txt").err
    Path("in/a.txt").unlink()
    Path("in").rename("moved")
    assert command("run", "moved/case.toml", "--no-plots", "--resume", "--set=time.end=1.25").code == 0
    assert open_run("output/case").times[-1] == 1.25


def test_a_table_that_ends_abruptly_warns():
    np.savetxt("a.txt", COLUMNS[280:560])
    with pytest.warns(SolverWarning, match="zero outside.*jump"):
        solve({"initial.file": "a.txt", "checks.resolution_tolerance": 1})


@pytest.mark.parametrize(
    "save, words",
    [
        (lambda: np.save("a.npy", np.ones(7)), "7 values for 128"),
        (lambda: np.save("a.npy", np.array([{}]), allow_pickle=True), "not a NumPy file of numbers"),
        (lambda: np.save("a.npy", np.ones((9, 9))), "shape"),
        (lambda: np.save("a.npy", np.full(128, np.nan)), "not finite"),
        (lambda: np.save("a.npy", COLUMNS[[0, 1, 2, 2, 3]]), "repeats"),
        (lambda: Path("a.npy").write_bytes(b"PK junk"), "not a NumPy file"),
    ],
)
def test_bad_arrays(save, words):
    save()
    with pytest.raises(InputError, match=words):
        solve({"initial.file": "a.npy"})


def test_initial_columns_names_the_columns_and_the_run_reports_them(command):
    np.savetxt("a.txt", np.column_stack([X, X**2, abs(pulse(X)) ** 2, X]))
    config = write_config({"initial.file": "a.txt"})
    assert "initial.columns" in command("run", config).err
    result = command("run", config, "--no-plots", "--set=initial.columns=[phase,skip,rho,x]")
    assert "as: the phase, skipped, |ψ|², x" in result.err
    assert np.abs((run := open_run("output/case")).psi(0) - pulse(run.x)).max() < 1e-10
    assert command("run", "output/case/config.toml", "--resume", "--no-plots").code == 0


@pytest.mark.parametrize(
    "content, words",
    [
        (b"MATLAB 7.3 MAT-file" + bytes(600), "MATLAB 7.3.*-v7"),
        (b"MATLAB 5.0 MAT-file" + bytes(600), "not a readable MATLAB"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"PK\x03\x04\x14\x00[Content_Types].xml", "Excel"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"PAR1", "Parquet"),
        (b'{"x": [1, 2]}', "JSON"),
        (X.tobytes(), "raw binary"),
    ],
    ids=range(8),
)
def test_a_format_that_is_not_read_is_named(content, words):
    Path("a.dat").write_bytes(content)
    with pytest.raises(InputError, match=words):
        solve({"initial.file": "a.dat"})


@pytest.mark.parametrize("form", ["%.6g", "%.4f", "%.4e"])
@pytest.mark.parametrize("changes", [{"grid.kind": "periodic", "grid.length": 2 * np.pi}, {}])
def test_a_table_on_the_rounded_nodes_keeps_all_its_points(form, changes):
    x = PeriodicGrid(128, 2 * np.pi).x if changes else MappedGrid(128, 5).x
    values = 2 + np.cos(x) if changes else 1 / (25 + x**2)
    np.savetxt("a.txt", np.column_stack([x, values]), fmt=[form, "%.17g"])
    assert np.array_equal(solve(changes, {"initial.file": "a.txt", "time.end": 0.01}).psi(0), values)


@pytest.mark.parametrize("points, endpoint", [(128, True), (129, True), (100, False), (300, True)])
def test_a_table_of_one_period_fills_the_periodic_box(points, endpoint):
    x = np.linspace(-np.pi, np.pi, points, endpoint)
    np.savetxt("a.txt", np.column_stack([x, 2 + np.sin(x)]), fmt="%.6g")
    run = solve({"grid.kind": "periodic", "grid.length": 2 * np.pi, "initial.file": "a.txt", "time.end": 0.01})
    assert np.abs(run.psi(0) - 2 - np.sin(run.x)).max() < 3e-5


def changed(change, name="snapshots.nc", **options):
    with xarray.open_dataset(Path("first", name), **options) as data:
        change(data.load().drop_encoding()).to_netcdf("changed.nc", **options)
    return Path("changed.nc")


@pytest.fixture
def first():
    return solve(
        {"equation.alpha": 2, "initial.expression": "exp(-(x - 0.5)^2 + i*x)", "time.end": 0.5, "grid.points": 256},
        output="first",
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda data: data,
        lambda data: data.transpose("time", "complex", "x"),
        lambda data: data.transpose("complex", "x", "time"),
        lambda data: data.isel(time=-1),
        lambda data: data.isel(time=[2]),
        lambda data: data.isel(time=slice(None, None, -1)),
        lambda data: data.isel(x=slice(None, None, -1)),
        lambda data: data.roll(x=7, roll_coords=True),
        lambda data: data.sel(x=slice(-10, 10)),
        lambda data: data.astype("float32"),
        lambda data: data.psi,
    ],
)
def test_a_rearranged_netcdf_file_gives_its_state_and_is_drawn_or_refused(command, first, change):
    path = changed(change)
    run = solve({"initial.file": path, "grid.points": 256, "time.end": 0.25})
    assert np.abs(run.psi(0) - first.psi()).max() < 1e-6
    last = first.psi()
    path.replace("first/snapshots.nc")
    result = command("plot", "first", "--times", 0.5)
    assert result.code == 2 if result.err else np.array_equal(open_run("first").psi(), last)


def test_complex_netcdf_and_a_chosen_time(first):
    path = changed(lambda data: data.isel(time=[1, 0, 2]), auto_complex=True)
    run = solve({"initial.file": path, "initial.time": 0.25, "grid.points": 256})
    assert np.array_equal(run.psi(0), first.psi(0.25))


@pytest.mark.parametrize(
    "change, words",
    [
        (lambda data: data.isel(complex=0), "dimension complex"),
        (lambda data: data.drop_vars("x"), "no coordinate x"),
        (lambda data: data.rename(psi="u"), "no variable psi"),
        (lambda data: data.where(data.x > 0), "missing"),
        (lambda data: data.astype(int), "lost its digits"),
        (lambda data: data.isel(x=3), "no coordinate x"),
    ],
)
def test_a_netcdf_file_that_has_lost_its_state_is_refused(first, change, words):
    with pytest.raises(InputError, match=words):
        solve({"initial.file": changed(change)})


@pytest.mark.parametrize("change", [lambda d: d.isel(time=0), lambda d: d.isel(time=[2, 1, 0]), lambda d: d[["mass"]]])
def test_rearranged_diagnostics_are_refused(command, first, change):
    changed(change, "diagnostics.nc").replace("first/diagnostics.nc")
    assert command("plot", "first").code == 2
