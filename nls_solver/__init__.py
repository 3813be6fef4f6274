"""A solver for the fractional nonlinear Schrödinger equation on the whole real line."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

# The public names, by module. Each is imported on first use, so that the commands start quickly.
_EXPORTS = {
    "operators": (
        "FractionalLaplacian",
        "IsolatedGrid",
        "MappedGrid",
        "PeriodicGrid",
        "RadialGrid",
        "SingularIntegral",
    ),
    "._api.figures": ("figure", "plot"),
    "._api.ground_state": ("ground_state",),
    "._api.runs": ("evolve", "run"),
    "._api.stationary": ("family", "linear_levels", "stationary_state"),
    "._api.verify": ("verify",),
    "._common.errors": ("InputError", "NumericsError", "OutputError", "SolverWarning"),
    "._config.config": ("Config", "load_config"),
    "._files.reader": ("Run", "open_run"),
    "._stationary.levels": ("Levels",),
    "._stationary.library": ("GroundState",),
    "._stationary.state": ("Family", "StationaryState"),
    "._verify.report": ("Verification",),
    "._version": ("__version__",),
}

if _TYPE_CHECKING:  # type checkers cannot read that table; "as" marks a name as public
    from operators import FractionalLaplacian as FractionalLaplacian
    from operators import IsolatedGrid as IsolatedGrid
    from operators import MappedGrid as MappedGrid
    from operators import PeriodicGrid as PeriodicGrid
    from operators import RadialGrid as RadialGrid
    from operators import SingularIntegral as SingularIntegral

    from ._api.figures import figure as figure
    from ._api.figures import plot as plot
    from ._api.ground_state import ground_state as ground_state
    from ._api.runs import evolve as evolve
    from ._api.runs import run as run
    from ._api.stationary import family as family
    from ._api.stationary import linear_levels as linear_levels
    from ._api.stationary import stationary_state as stationary_state
    from ._api.verify import verify as verify
    from ._common.errors import InputError as InputError
    from ._common.errors import NumericsError as NumericsError
    from ._common.errors import OutputError as OutputError
    from ._common.errors import SolverWarning as SolverWarning
    from ._config.config import Config as Config
    from ._config.config import load_config as load_config
    from ._files.reader import Run as Run
    from ._files.reader import open_run as open_run
    from ._stationary.levels import Levels as Levels
    from ._stationary.library import GroundState as GroundState
    from ._stationary.state import Family as Family
    from ._stationary.state import StationaryState as StationaryState
    from ._verify.report import Verification as Verification
    from ._version import __version__ as __version__
else:
    __all__ = sorted(name for names in _EXPORTS.values() for name in names)


def __getattr__(name: str) -> object:
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(_import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [name for names in _EXPORTS.values() for name in names]
