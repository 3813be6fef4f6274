"""Stationary states, families and linear levels from a config."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

import numpy as np

from operators import available_memory

from .._checks.stationary import resolution_warnings
from .._common.console import Progress, size
from .._common.errors import InputError, NumericsError, about, warn
from .._config.config import Config, Source, load_config, settings_of
from .._config.readers import whole
from .._config.translate import checks_of, equation_of, target_of, variation_of
from .._stationary.equation import NotFound, StationaryEquation
from .._stationary.levels import Levels, lowest_levels
from .._stationary.library import States
from .._stationary.search import find_state
from .._stationary.state import StationaryState
from .._stationary.state import equation_of as equation_of_state

_BYTES_PER_POINT = 4000  # the Krylov basis, mostly
_MOST_LEVELS = 1000


class Family(list[StationaryState]):
    """States in the order in which they were met. `failure` says why the family ends early; it is None if not."""

    failure: str | None = None
    _varied = ""
    _has_stability = True


@contextmanager
def equation_in(config: Config) -> Iterator[StationaryEquation]:
    with about(settings_of(config).origin), np.errstate(all="ignore"):
        grid, equation = config.grid, equation_of(config)
        if _BYTES_PER_POINT * grid.points > available_memory():
            raise InputError(f"grid.points needs about {size(_BYTES_PER_POINT * grid.points)} of memory. Use fewer.")
        try:
            yield StationaryEquation(grid, equation, States(grid, equation).library())
        except NotFound as reason:
            raise NumericsError(f"the stationary state: {reason}") from None


def stationary_state(config: Source) -> StationaryState:
    """The state that [stationary] describes. Raises `NumericsError` if it is not found."""
    checked = load_config(config)
    with equation_in(checked) as equation:
        point = find_state(equation, target_of(checked))
        for doubt in resolution_warnings(equation, point.values, checks_of(checked).resolution_tolerance):
            warn(doubt)
    return StationaryState(lambda _: equation, point)


def family(config: Source, *, stability: bool = True, progress: bool = False) -> Family:
    """The state of [stationary], followed as [family] says. If it cannot go on, it warns and returns what it has.

    With `stability` it works that out on the way, and adds states near each change of it.
    """
    states = trace_family(load_config(config), stability, progress, lambda: False)
    if states.failure:
        warn(states.failure)
    return states


def trace_family(config: Config, stability: bool, shown: bool, should_stop: Callable[[], bool]) -> Family:
    from .._stationary.family import follow_family  # SciPy's solvers are slow to import

    states, tolerance, has_warned = Family(), checks_of(config).resolution_tolerance, False
    with equation_in(config) as equation, closing(Progress("percent of the way:", 0, 100, shown)) as progress:
        wanted, variation = target_of(config), variation_of(config)
        states._varied, states._has_stability = variation.name, stability
        first = find_state(equation, wanted)
        try:
            for state in follow_family(equation, first, wanted, variation, stability):
                if stability:
                    state.exponents  # noqa: B018 (worked out here, so that the progress counts it)
                states.append(state)
                where = f"{variation.name} = {state.parameter:.8g}"
                if not has_warned:
                    for doubt in resolution_warnings(
                        equation_of_state(state), state.values, tolerance, f"at {where} the state"
                    ):
                        has_warned = True
                        warn(doubt)
                share = (state.parameter - states[0].parameter) / ((variation.to - states[0].parameter) or 1)
                progress.update(100 * min(max(share, 0), 1), where)
                if should_stop():
                    raise NotFound("it was told to stop")
        except (NotFound, InputError) as reason:
            if not states:
                raise
            nearest = min((state.parameter for state in states), key=lambda value: abs(value - variation.to))
            after = (
                f", after turning back at {nearest:.8g}"
                if nearest not in (states[0].parameter, states[-1].parameter)
                else ""
            )
            states.failure = (
                f"the family ends at {variation.name} = {states[-1].parameter:.8g}{after}: {str(reason).rstrip('.')}. "
                f"Its {len(states)} states are kept. Try another family.to, or a grid that suits the last state."
            )
    return states


def linear_levels(config: Source, count: int) -> Levels:
    """The `count` lowest eigenstates of dispersion·(−Δ)^{α/2} + V, where V includes the nonlinearity at rho = 0."""
    checked = load_config(config)
    with equation_in(checked) as equation:
        with about("the number of levels"):
            count = whole(1, min(_MOST_LEVELS, equation.grid.points))(count)
        levels, tolerance = lowest_levels(equation, count), checks_of(checked).resolution_tolerance
        doubts = (
            resolution_warnings(equation, levels.states[n], tolerance, f"level {n}")
            for n in np.flatnonzero(levels.bound)
        )
        for doubt in next(filter(None, doubts), []):
            warn(doubt)
    return levels
