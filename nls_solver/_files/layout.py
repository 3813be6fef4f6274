"""The names of a run's files, and the variables in them."""

from operators import Grid

from .._config.config import stored_config
from .._config.fields import field_names, named_fields
from .._config.translate import observables_of
from .._problem.names import STANDARD_FIGURES, standard_columns
from .netcdf import Variable, encode

CONFIG = "config.toml"
SNAPSHOTS = "snapshots.nc"
DIAGNOSTICS = "diagnostics.nc"
CHECKPOINT = "checkpoint.nc"
PREVIOUS_CHECKPOINT = "checkpoint.previous.nc"
LOCK = "run.lock"
FIGURE_FORMATS = ("png", "pdf", "svg")
ANIMATION = "solution.gif"

STANDARD_PICTURES = tuple(f"{name}.png" for name in STANDARD_FIGURES)
PICTURES = (ANIMATION, *(f"{name}.{suffix}" for name in STANDARD_FIGURES for suffix in FIGURE_FORMATS))
DATA = (CHECKPOINT, PREVIOUS_CHECKPOINT, SNAPSHOTS, DIAGNOSTICS)

CONFIG_HEADING = "# The settings of this run, with every default filled in.\n\n"

ADDED_IN_FORMAT_2 = ("mass_released", "energy_released")  # zero in every earlier run


def encode_snapshots(grid: Grid, config: str) -> bytes:
    variables = {
        **{axis: Variable((axis,), "position", line.x) for axis, line in zip(grid.axes, grid.lines, strict=True)},
        "weights": Variable(grid.axes, "quadrature weights", grid.weights),
        **dict.fromkeys(field_names(stored_config(config)), Variable(("time", *grid.axes, "complex"), "wave function")),
        "time": Variable(("time",), "time"),
    }
    return encode({"time": 0, **dict(zip(grid.axes, grid.shape, strict=True)), "complex": 2}, variables, config)


def columns(config: str) -> dict[str, str]:
    """The names and descriptions of this run's diagnostics, in file order."""
    *first, last = standard_columns(stored_config(config).grid.dimensions, named_fields(stored_config(config))).items()
    observables = [(name, f"integral of {text}") for name, text in observables_of(stored_config(config)).items()]
    return dict([*first, *observables, last])


def encode_diagnostics(config: str) -> bytes:
    return encode({"time": 0}, {name: Variable(("time",), text) for name, text in columns(config).items()}, config)
