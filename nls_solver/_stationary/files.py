"""What nls-stationary writes, and how its states are read again."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from operators import Grid

from .._common.errors import InputError
from .._common.types import Array
from .._config.config import Config, stored_config
from .._config.fields import field_names
from .._config.translate import equation_of, has_section, observables_of, variation_of
from .._files import disk
from .._files.netcdf import head_of, version_in
from .._files.states import STATES, encode_states, read_states
from .._problem.grids import is_radial
from .bands import Bands
from .curve import Point, Station
from .family import Cursor, Tracer, equations_along
from .levels import Levels
from .library import equation_on
from .state import Family, StationaryState, field_masses
from .verdict import STABLE, UNSTABLE, LinearStability

STATES_TABLE, LEVELS_TABLE, BANDS_TABLE = "stationary.csv", "levels.csv", "bands.csv"
STATE_PICTURE, FAMILY_PICTURE, LEVELS_PICTURE, BANDS_PICTURE = "stationary.png", "family.png", "levels.png", "bands.png"
STATE_FILES = (STATES_TABLE, STATES, STATE_PICTURE, FAMILY_PICTURE)
LEVEL_FILES = (LEVELS_TABLE, LEVELS_PICTURE)
BAND_FILES = (BANDS_TABLE, BANDS_PICTURE)
REPLACEMENT = "stationary.unfinished.nc"  # a family that will replace earlier results once it is finished

MEASURES = ("frequency", "mass", "energy", "peak", "residual")
_STORED_EXPONENTS, _STORED_MODES = 512, 32
_HEADINGS = {STATES_TABLE: ",".join(MEASURES), LEVELS_TABLE: "level,eigenvalue", BANDS_TABLE: "band,lower,upper"}
_OWN_NAMES = {*MEASURES, "growth_rate", "event", "stability", "branch", "state", "x", "weights", "psi", "complex"}
_OWN_NAMES |= {"exponents", "exponent", "modes", "mode", "letter", "tangent", "tangent_frequency", "tangent_parameter"}
_OWN_NAMES |= {"next_step"}
_FURTHER_NAMES = ("index_growth_rate", "index", "azimuthal_index")  # beyond the line


def refuse_to_replace(directory: Path, names: Sequence[str], overwrite: bool, other_way: str = "") -> None:
    """The first of `names` is the table, by which the pictures are known to be ours."""
    disk.refuse_file_in_the_way(directory)
    present = [directory / name for name in names if (directory / name).exists()]
    for path in present:
        witness = path if path.suffix == ".nc" else directory / names[0]
        head = head_of(witness) if witness.is_file() and path.is_file() else b""
        if not (version_in(head) or _HEADINGS[names[0]].encode() in head):
            raise InputError(f"{path} was not written by nls-stationary. Move it, or choose another --output.")
    if present and not overwrite:
        raise InputError(
            f"{present[0]} exists already. {other_way}Replace it with --overwrite, or choose another --output."
        )


def _write_table(path: Path, columns: Mapping[str, Iterable[object]]) -> None:
    """NaN is left empty."""
    text = io.StringIO()
    rows = (["" if cell != cell else cell for cell in row] for row in zip(*columns.values(), strict=True))
    csv.writer(text).writerows([columns, *rows])
    disk.make_directory(path.parent)
    disk.replace_file(path, text.getvalue().encode())


def column_name(observable: str, grid: Grid) -> str:
    is_taken = observable in _OWN_NAMES or (grid.dimensions > 1 and observable in (*grid.axes, *_FURTHER_NAMES))
    return f"observables.{observable}" if is_taken else observable


def columns_of(states: Family) -> dict[str, list[Any]]:
    """Those of stationary.csv, in their order."""
    known = states._has_stability
    columns: dict[str, list[Any]] = {states._varied: [state.parameter for state in states]} if states._varied else {}
    columns |= {name: [getattr(state, name) for state in states] for name in MEASURES}
    columns["growth_rate"] = [state.growth_rate if known else math.nan for state in states]
    columns["event"] = [state.event for state in states]
    columns["stability"] = [state.stability if known else "" for state in states]
    columns["branch"] = [state.branch for state in states]
    columns |= {
        column_name(name, states[0].grid): [state.observables[name] for state in states]
        for name in states[0].observables
    }
    masses = list(map(field_masses, states))
    columns |= {name: [each[name] for each in masses] for name in masses[0]}
    if is_radial(states[0].grid):
        indices = [state.azimuthal_index if known else None for state in states]
        columns["azimuthal_index"] = [math.nan if index is None else index for index in indices]
    return columns


def write_states_table(directory: Path, states: Family) -> None:
    _write_table(directory / STATES_TABLE, columns_of(states))


def _padded(rows: Iterable[Array], width: int, filling: complex) -> Array:
    return np.array([np.append(row[:width], [filling] * (width - len(row))) for row in rows])


def _most_telling(exponents: Array) -> Array:
    """First those that grow or decay, then the smallest."""
    return exponents[np.sort(np.lexsort((np.abs(exponents), exponents.real == 0))[:_STORED_EXPONENTS])]


def write_states(path: Path, states: Family, config: Config, tracer: Tracer | None) -> None:
    """With a `tracer`, the file is also the checkpoint of its family."""
    variables = {name: np.array(column) for name, column in columns_of(states).items()}
    attributes = {"config": config.to_toml()}
    missing = complex(math.nan, math.nan)
    if states._has_stability:
        variables["exponents"] = _padded(
            (_most_telling(state.exponents) for state in states), _STORED_EXPONENTS, missing
        )
        variables["modes"] = _padded((state.modes for state in states), _STORED_MODES, math.nan)
        if count := max(len(state.azimuthal_rates) for state in states):
            variables["index_growth_rate"] = _padded((state.azimuthal_rates for state in states), count, 0.0)
    else:
        variables["exponents"] = np.full((len(states), 1), missing)
    if tracer:
        values, frequencies, parameters = zip(*(station.tangent for station in tracer.stations), strict=True)
        variables["tangent"] = np.array(values, complex)
        variables["tangent_frequency"], variables["tangent_parameter"] = np.array(frequencies), np.array(parameters)
        variables["next_step"] = np.array([station.step for station in tracer.stations])
        attributes["continuation"] = json.dumps(asdict(tracer.cursor))
    attributes["is_complex"] = str(int(np.iscomplexobj(states[0].values)))
    grid = states[0].grid
    fields = np.array([state.values for state in states], complex).reshape(len(states), -1, *grid.shape).swapaxes(0, 1)
    content = encode_states(grid, variables, dict(zip(field_names(config), fields, strict=True)), attributes)
    disk.replace_file(path, content, durable=True)


class Stored(NamedTuple):
    """The content of a stationary.nc. It has a `cursor` if it holds a family that can be continued."""

    config: Config
    states: Family
    stations: list[Station]
    cursor: Cursor | None


def read_stored(path: Path) -> Stored:
    variables, attributes = read_states(path)
    config = stored_config(attributes["config"])
    variation = variation_of(config) if has_section(config, "family") else None
    equation_at = equations_along(equation_on(config.grid, equation_of(config)), variation)
    is_complex = int(attributes.get("is_complex", variables["psi"].imag.any()))
    states, stations = Family(), []
    states._varied = variation.name if variation else ""
    states._has_stability = variables["exponents"].shape[1] > 1

    def function(values: Array) -> Array:
        return values.copy() if is_complex else values.real.copy()

    for row in (dict(zip(variables, cells, strict=True)) for cells in zip(*variables.values(), strict=True)):
        point = Point(function(row["psi"]), float(row["frequency"]), float(row[states._varied or "frequency"]))
        state = StationaryState(equation_at, point, str(row["event"]), int(row.get("branch", 0)))
        state.energy, state.peak, state.residual = (float(row[name]) for name in ("energy", "peak", "residual"))
        names = (name for name in observables_of(config) if "stability" in row)  # earlier releases stored none
        state.observables = {name: float(row[column_name(name, config.grid)]) for name in names}
        if states._has_stability:
            state._linear_stability = _stored_stability(row)
        states.append(state)
        if "tangent" in row:
            tangent = Point(function(row["tangent"]), float(row["tangent_frequency"]), float(row["tangent_parameter"]))
            stations.append(Station(point, tangent, float(row["next_step"])))
    cursor = Cursor(**json.loads(attributes["continuation"])) if "continuation" in attributes else None
    states.failure = " ".join(cursor.failures if cursor else ()) or None
    return Stored(config, states, stations, cursor)


def _stored_stability(row: Mapping[str, Any]) -> LinearStability:
    rate, exponents, modes = float(row["growth_rate"]), row["exponents"], row.get("modes", np.array([]))
    verdict = str(row.get("stability", UNSTABLE if rate else STABLE))
    return LinearStability(
        verdict,
        rate,
        exponents[~np.isnan(exponents)],
        modes[~np.isnan(modes)],
        by_index=row.get("index_growth_rate", np.empty(0)),
    )


def write_levels(directory: Path, levels: Levels) -> None:
    real = levels.eigenvalues.real
    columns = {"level": range(len(real)), "eigenvalue": real.tolist(), "frequency": (-real).tolist()}
    columns["bound"] = levels.bound.astype(int).tolist()
    if np.iscomplexobj(levels.eigenvalues):
        columns["growth_rate"] = levels.eigenvalues.imag.tolist()
    _write_table(directory / LEVELS_TABLE, columns)
    disk.remove(directory / LEVELS_PICTURE)


def write_bands(directory: Path, bands: Bands) -> None:
    lower, upper = bands.edges.T.tolist()
    _write_table(directory / BANDS_TABLE, {"band": range(len(lower)), "lower": lower, "upper": upper})
    disk.remove(directory / BANDS_PICTURE)
