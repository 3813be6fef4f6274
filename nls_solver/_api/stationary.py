"""Stationary states, families and linear levels from Python."""

from .._common.errors import about, warn
from .._config.config import Source, load_config
from .._config.readers import whole
from .._run.stationary_solver import StationarySolver
from .._stationary.levels import Levels
from .._stationary.state import Family, StationaryState

_MOST_LEVELS = 1000


def stationary_state(config: Source) -> StationaryState:
    """Find the state that a config's [stationary] section describes.

    Parameters
    ----------
    config : path, dict or Config

    Returns
    -------
    StationaryState

    Raises
    ------
    NumericsError
        If it is not found.

    Examples
    --------
    >>> import nls_solver
    >>> config = {"equation.alpha": 2, "grid.points": 128, "grid.scale": 4, "stationary.mass": 2}
    >>> round(nls_solver.stationary_state(config).frequency, 8)
    0.5
    """
    return StationarySolver(load_config(config)).state()


def family(config: Source, *, stability: bool = True, progress: bool = False) -> Family:
    """Follow the state of a config's [stationary] section as its [family] section says.

    Parameters
    ----------
    config : path, dict or Config
    stability : bool
        Whether to compute the stability on the way, and to add states near each change of it.
    progress : bool
        Whether to show progress on standard error.

    Returns
    -------
    Family
        If a branch cannot go on, there is a warning, and the family has the states found so far.

    Examples
    --------
    >>> import nls_solver
    >>> config = {"equation.alpha": 2, "grid.points": 128, "grid.scale": 4, "stationary.mass": 2}
    >>> states = nls_solver.family(config | {"family.vary": "stationary.mass", "family.to": 3}, stability=False)
    >>> round(states[-1].frequency, 6)
    1.125
    """
    solver = StationarySolver(load_config(config))
    tracer = solver.start_family(stability)
    for _ in solver.trace(tracer, progress):
        pass
    if tracer.states.failure:
        warn(tracer.states.failure)
    return tracer.states


def linear_levels(config: Source, count: int) -> Levels:
    """Find the lowest eigenstates of dispersion·(−Δ)^{α/2} + V, where V includes the nonlinearity at rho = 0.

    Parameters
    ----------
    config : path, dict or Config
    count : int
        The number of levels, up to 1000.

    Returns
    -------
    Levels

    Examples
    --------
    >>> import nls_solver
    >>> well = {"equation.alpha": 2, "equation.potential": "-3*sech(x)^2", "grid.points": 128, "grid.scale": 4}
    >>> nls_solver.linear_levels(well, 2).eigenvalues.round(8).tolist()
    [-2.0, -0.5]
    """
    solver = StationarySolver(load_config(config))
    with solver.reporting(), about("the number of levels"):
        count = whole(1, min(_MOST_LEVELS, len(solver.equation.weights)))(count)
    return solver.levels(count)
