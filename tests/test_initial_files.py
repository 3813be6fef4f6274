from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import BOX, contents, solve, write_config

from nls_solver import InputError, MappedGrid, SolverWarning, open_run
from nls_solver._input.table import parse_table

X = np.linspace(-8, 8, 801)
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=300)


def pulse(x):
    return np.exp(-((x - 0.5) ** 2) + 1j * x)


COLUMNS = np.column_stack([X, pulse(X).real, pulse(X).imag])


@pytest.mark.parametrize(
    "name, save",
    [
        ("a.npy", lambda path: np.save(path, pulse(MappedGrid(128, 5).x))),
        ("a.npy", lambda path: np.save(path, COLUMNS)),
        ("a.npy", lambda path: np.save(path, [X, pulse(X)])),
        ("a.npz", lambda path: np.savez(path, x=X[::-1], psi=pulse(X[::-1]))),
        ("a.npz", lambda path: np.savez_compressed(path, x=X, real=COLUMNS[:, 1], imag=COLUMNS[:, 2])),
        ("données 1.txt", lambda path: np.savetxt(path, COLUMNS[::-1], header="x re im")),
        ("a.csv", lambda path: np.savetxt(path, COLUMNS, delimiter=",", encoding="utf-16")),
    ],
)
def test_files_give_the_state_that_they_hold(name, save):
    save(name)
    run = solve({"initial.file": name})
    assert np.abs(run.psi(0) - pulse(run.x)).max() < 1e-10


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


@SEEDED
@given(
    rows=st.integers(2, 3).flatmap(
        lambda n: st.lists(st.lists(st.floats(-1e9, 1e9), min_size=n, max_size=n), min_size=2, max_size=5)
    ),
    marks=st.sampled_from([(s, d) for s in (",", ", ", ";", "; ", "\t", " ", "   ") for d in ".," if d not in s]),
    title=st.sampled_from(["", "Pulse of 3 May, run 2\n\n", "# 1 2 3\n", "sep=;\n", "2026 measurements\n", "Run 2\n"]),
    has_header=st.booleans(),
    between=st.sampled_from(["\n", "\n\n", " # note\n", "\n% 1 2\n"]),
    quote=st.sampled_from(["", '"']),
)
def test_any_layout_gives_the_same_numbers(rows, marks, title, has_header, between, quote):
    separator, decimal = marks
    header = separator.join(["x", "Re", "Im"][: len(rows[0])]) + "\n" if has_header else ""
    lines = [separator.join(quote + repr(v).replace(".", decimal) + quote for v in row) for row in rows]
    assert parse_table(title + header + between.join(lines)).tolist() == rows


@SEEDED
@given(st.text(alphabet='0123456789.,;-+e \t\n#"xn', max_size=40) | st.text(max_size=20))
def test_any_text_gives_a_table_or_a_refusal(text):
    try:
        table = parse_table(text)
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert table.shape[1] in (2, 3) and np.isfinite(table).all()


@pytest.mark.parametrize(
    "text",
    [
        "im,x,re\n3,1.5,2\n6,4,5",
        ",x,real,imag\n0,1.5,2,3\n1,4,5,6",
        '"1,5","2","3"\n4,5,6',
        ";1,5;2;3;\n;;;\n;4;5;6;",
        "1.5D0 2 3\n4 5 6",
    ],
)
def test_headers_and_spreadsheet_habits(text):
    assert parse_table(text).tolist() == [[1.5, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    "text, words",
    [
        ("1,5,2,5\n2,5,3,5", "ambiguous.*decimal commas"),
        ("x,psi\n1,0,5\n2,0,25", "ambiguous"),
        ("1,0,5\n1,5,0,25", "line 2.*ambiguous"),
        ("1,000;2.5\n2,000;3.5", "ambiguous.*thousands"),
        ("1 2\n3 4\n5 six", "line 3.*six"),
        ("1,2.O\n3,4\n5,6", "line 1"),
        ("x,re\nn/a,0.5\n1,2\n3,4", "line 2.*n/a"),
        ("(2.5) 0.5 1\n(1.5) 0.5 1\n1 2 3\n4 5 6", "line 2"),
        ("1,2\n#DIV/0!,3\n4,5", "line 2.*DIV"),
        ("x,re,note\n1,2,a\n3,4,b", "'b' is not a number"),
        ("1 2\n3 nan", "line 2.*finite"),
        ("x,abs,phase\n1,2,3\n4,5,6", "real and imaginary"),
        ("words only", "no rows"),
    ],
)
def test_bad_tables(text, words):
    with pytest.raises(InputError, match=words):
        parse_table(text)
