"""A solver for the fractional nonlinear Schrödinger equation on the whole real line."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._errors import InputError, NumericsError, OutputError, SolverWarning
from ._version import __version__

if _TYPE_CHECKING:
    from operators import FractionalLaplacian, IsolatedGrid, MappedGrid, PeriodicGrid, SingularIntegral

    from ._figure_api import figure
    from ._ground_state_api import ground_state
    from ._input.config import Config, load_config
    from ._model.ground_state import GroundState
    from ._model.stationary.levels import Levels
    from ._plots.api import plot
    from ._running.api import evolve, run
    from ._stationary.api import Family, family, linear_levels, stationary_state
    from ._stationary.state import StationaryState
    from ._storage.reader import Run, open_run
    from ._verify.api import verify
    from ._verify.report import Verification

__all__ = [
    "Config",
    "Family",
    "FractionalLaplacian",
    "GroundState",
    "InputError",
    "IsolatedGrid",
    "Levels",
    "MappedGrid",
    "NumericsError",
    "OutputError",
    "PeriodicGrid",
    "Run",
    "SingularIntegral",
    "SolverWarning",
    "StationaryState",
    "Verification",
    "__version__",
    "evolve",
    "family",
    "figure",
    "ground_state",
    "linear_levels",
    "load_config",
    "open_run",
    "plot",
    "run",
    "stationary_state",
    "verify",
]

# Imported on first use, so that the commands start quickly.
_HOMES = {
    "operators": ("FractionalLaplacian", "IsolatedGrid", "MappedGrid", "PeriodicGrid", "SingularIntegral"),
    "._input.config": ("Config", "load_config"),
    "._ground_state_api": ("ground_state",),
    "._model.ground_state": ("GroundState",),
    "._model.stationary.levels": ("Levels",),
    "._stationary.api": ("Family", "family", "linear_levels", "stationary_state"),
    "._stationary.state": ("StationaryState",),
    "._figure_api": ("figure",),
    "._plots.api": ("plot",),
    "._running.api": ("evolve", "run"),
    "._storage.reader": ("Run", "open_run"),
    "._verify.api": ("verify",),
    "._verify.report": ("Verification",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(_import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
