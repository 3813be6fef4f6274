"""A solver for the fractional nonlinear Schrödinger equation on the whole real line."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._common.errors import InputError, NumericsError, OutputError, SolverWarning
from ._version import __version__

if _TYPE_CHECKING:
    from operators import FractionalLaplacian, IsolatedGrid, MappedGrid, PeriodicGrid, SingularIntegral

    from ._api.figures import figure, plot
    from ._api.ground_state import ground_state
    from ._api.runs import evolve, run
    from ._api.stationary import Family, family, linear_levels, stationary_state
    from ._api.verify import verify
    from ._config.config import Config, load_config
    from ._files.reader import Run, open_run
    from ._stationary.levels import Levels
    from ._stationary.library import GroundState
    from ._stationary.state import StationaryState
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
    "._config.config": ("Config", "load_config"),
    "._api.ground_state": ("ground_state",),
    "._stationary.library": ("GroundState",),
    "._stationary.levels": ("Levels",),
    "._api.stationary": ("Family", "family", "linear_levels", "stationary_state"),
    "._stationary.state": ("StationaryState",),
    "._api.figures": ("figure", "plot"),
    "._api.runs": ("evolve", "run"),
    "._files.reader": ("Run", "open_run"),
    "._api.verify": ("verify",),
    "._verify.report": ("Verification",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(_import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
