"""Read a table of a million rows as an initial state, beside numpy.loadtxt."""

from timing import race, report  # isort: skip

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from nls_solver import MappedGrid
from nls_solver._common.types import ignore
from nls_solver._files.initial.reading import read_state
from nls_solver._problem.problem import InitialFile

x = np.linspace(-30, 30, 10**6)
psi = np.exp(1j * x) / np.cosh(x)
TABLES = {
    "x, Re and Im": ([x, psi.real, psi.imag], float, " "),
    "the same with commas": ([x, psi.real, psi.imag], float, ","),
    "x and complex numbers": ([x, psi], complex, " "),
}

with tempfile.TemporaryDirectory() as scratch:
    path = Path(scratch, "table.txt")
    for name, (columns, kind, separator) in TABLES.items():
        np.savetxt(path, np.column_stack(columns), delimiter=separator)
        works = {
            "ours": partial(read_state, InitialFile(path), MappedGrid(1024, 5), ignore),
            "numpy": partial(np.loadtxt, path, kind, delimiter=separator.strip() or None),
        }
        times = race(works, rounds=3)
        ratio = times["ours"] / times["numpy"]
        report(f"a million rows: {name}", f"{times['ours']:.1f} s, {ratio:.1f} times loadtxt", "≤ 3", ratio <= 3)
