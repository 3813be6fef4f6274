"""What nls-stationary writes."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from .._common.errors import InputError
from .._files import disk
from .._files.netcdf import head_of, version_in
from .._files.states import STATES, encode_states
from .levels import Levels
from .state import StationaryState

STATES_TABLE, LEVELS_TABLE = "stationary.csv", "levels.csv"
STATE_PICTURE, FAMILY_PICTURE, LEVELS_PICTURE = "stationary.png", "family.png", "levels.png"
STATE_FILES = (STATES_TABLE, STATES, STATE_PICTURE, FAMILY_PICTURE)
LEVEL_FILES = (LEVELS_TABLE, LEVELS_PICTURE)

_COLUMNS = ("frequency", "mass", "energy", "peak", "residual")
_STORED_EXPONENTS = 512
_HEADINGS = {STATES_TABLE: ",".join(_COLUMNS).encode(), LEVELS_TABLE: b"level,eigenvalue"}


def refuse_to_replace(directory: Path, names: Sequence[str], overwrite: bool) -> None:
    """The first of `names` is the table, which vouches for the pictures."""
    disk.refuse_file_in_the_way(directory)
    present = [directory / name for name in names if (directory / name).exists()]
    for path in present:
        witness = path if path.suffix == ".nc" else directory / names[0]
        head = head_of(witness) if witness.is_file() and path.is_file() else b""
        if not (version_in(head) or _HEADINGS[names[0]] in head):
            raise InputError(f"{path} was not written by nls-stationary. Move it, or choose another --output.")
    if present and not overwrite:
        raise InputError(f"{present[0]} exists already. Replace it with --overwrite, or choose another --output.")


def _write_table(path: Path, rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    disk.replace_file(path, text.getvalue().encode())


def write_states(
    directory: Path, states: Sequence[StationaryState], varied: str | None, stability: bool, config: str
) -> None:
    columns = {varied: [state.parameter for state in states]} if varied else {}
    columns |= {name: [getattr(state, name) for state in states] for name in _COLUMNS}
    columns["growth_rate"] = [state.growth_rate if stability else np.nan for state in states]
    events = [state.event for state in states]
    exponents = np.full((len(states), _STORED_EXPONENTS if stability else 1), complex(np.nan, np.nan))
    for row, state in zip(exponents, states if stability else (), strict=False):
        telling = np.lexsort((np.abs(state.exponents), state.exponents.real == 0))[: len(row)]
        row[: len(telling)] = state.exponents[np.sort(telling)]

    disk.make_directory(directory)
    cells = (["" if np.isnan(value) else value for value in row] for row in zip(*columns.values(), strict=True))
    rows = ([*row, event] for row, event in zip(cells, events, strict=True))
    _write_table(directory / STATES_TABLE, [[*columns, "event"], *rows])
    psi = np.array([state.values for state in states], complex)
    disk.replace_file(directory / STATES, encode_states(states[0].grid, psi, columns, events, exponents, config))
    for name in (STATE_PICTURE, FAMILY_PICTURE):
        disk.remove(directory / name)


def write_levels(directory: Path, levels: Levels) -> None:
    real = levels.eigenvalues.real
    columns = {"level": range(len(real)), "eigenvalue": real.tolist(), "frequency": (-real).tolist()}
    columns["bound"] = levels.bound.astype(int).tolist()
    if np.iscomplexobj(levels.eigenvalues):
        columns["growth_rate"] = levels.eigenvalues.imag.tolist()
    disk.make_directory(directory)
    _write_table(directory / LEVELS_TABLE, [columns, *zip(*columns.values(), strict=True)])
    disk.remove(directory / LEVELS_PICTURE)
