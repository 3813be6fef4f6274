"""Estimate a run's error by refining one setting at a time.

No order of convergence is assumed. Each setting is refined at least twice, and the rate seen bounds what is left,
which keeps the estimate honest where heavy tails converge only algebraically.
"""

from collections.abc import Callable
from dataclasses import dataclass

from .._errors import InputError
from .._input.config import Config, load_config
from .._input.grid import extent_key
from .._model.resources import dense_order
from .report import Verification
from .trials import OutOfReach, Trial, Trials, grid_of, regridded, round_off, with_galerkin

SLOWEST_RATE = 0.6  # differences must shrink at least this much a level
_MOST_LEVELS = 3
_MARGIN = 1.1
_COSTLY_ORDER = 1024  # of a dense matrix; beyond it an explicit integrator is the cheaper way to a reference

# How many times the points and the extent grow a level. On the mapped grid that refines both core and reach.
_GROWTH: dict[str, dict[str, tuple[float, float]]] = {
    "mapped": {"grid": (2, 2**0.5)},
    "periodic": {"grid": (1.5, 1), "box": (2, 2)},
}
_REMEDIES = {
    "time": "Take a smaller time.step or time.tolerance, or an earlier time.end.",
    "refinement": "Raise operator.refinement.",
    "grid": "Raise grid.points, or let --target choose. If the solution collapses, set checks.max_amplitude.",
    "box": "Raise grid.length and grid.points, or let --target choose.",
}


@dataclass(frozen=True)
class _Ladder:
    rungs: list[Trial]
    last_change: float
    beyond: float  # the error of the last rung


def remaining_error(change: float, earlier_change: float) -> float:
    """The sum of a geometric series of further changes."""
    rate = min(change / earlier_change, SLOWEST_RATE) if earlier_change else SLOWEST_RATE
    return change * rate / (1 - rate)


def _climb(trials: Trials, source: str, first: Trial, refine: Callable[[int], Trial], noise: float) -> _Ladder:
    rungs, changes = [first], []
    for level in range(1, _MOST_LEVELS + 1):
        try:
            rungs.append(refine(level))
        except InputError as error:
            raise OutOfReach(f"a finer run was refused: {error}") from None
        if failure := rungs[-2].failure or rungs[-1].failure:
            raise OutOfReach(f"the runs are not converging, as a finer one failed: {failure}")
        changes.append(trials.distance((rungs[-2], rungs[-1])))
        trials.note(f"refining {source}, level {level} ({grid_of(rungs[-1].config)}): changed by {changes[-1]:.1e}")
        settling = level > 1 and changes[-1] <= max(SLOWEST_RATE * changes[-2], noise + round_off(rungs[-1]))
        # Runs that share no digit can also differ less by chance.
        if settling and changes[-1] <= 0.1 * rungs[-1].highest:
            return _Ladder(rungs, changes[-1], remaining_error(changes[-1], changes[-2]))
    seen = ", ".join(f"{change:.1e}" for change in changes)
    raise OutOfReach(f"the runs are not converging: refining the {source} changed them by {seen}. {_REMEDIES[source]}")


def _tighter(config: Config, level: int) -> Config:
    if "time.step" in config:
        return config
    return load_config(config, {"time.tolerance": max(config["time.tolerance"] / 32**level, 1e-15)})


def estimate(trials: Trials, config: Config, given: Trial) -> Verification:
    """`given` is the run as the user would make it, and `config` is its config with a definite end."""
    if given.failure:
        raise OutOfReach(f"the runs are not converging, as the run itself failed: {given.failure}")
    config = load_config(config, {"checks.mass_tolerance": max(config["checks.mass_tolerance"], 0.1)})
    ladders: dict[str, _Ladder] = {}
    base, between = given, []
    if refinement := config.get("operator.refinement"):

        def more_phases(level: int) -> Trial:
            return trials.as_given(load_config(config, {"operator.refinement": refinement * 3**level}))

        ladders["refinement"] = _climb(trials, "refinement", given, more_phases, config.get("time.tolerance", 0))
        # Both operators have the same limit, and the Galerkin one reaches it far more cheaply.
        config = with_galerkin(config)
        base = trials.as_given(config)
        between = [(ladders["refinement"].rungs[-1], base)]

    def shorter_steps(level: int) -> Trial:
        return trials.finer(_tighter(config, level), base.longest_step / 2**level)

    ladders["time"] = _climb(trials, "time", base, shorter_steps, 0)
    centre, noise = ladders["time"].rungs[-2], 2 * ladders["time"].last_change
    for source, (more_points, more_extent) in _GROWTH[config["grid.kind"]].items():

        def larger_grid(level: int, more_points: float = more_points, more_extent: float = more_extent) -> Trial:
            points = 2 * round(config["grid.points"] * more_points**level / 2)
            larger = regridded(centre.config, points, config[extent_key(config)] * more_extent**level)
            # Adaptive steps would differ from the centre's, so their own error has to be negligible.
            is_costly = dense_order(larger) > _COSTLY_ORDER and larger["equation.potential"] == "0"
            if "time.tolerance" in larger or is_costly:
                return trials.accurate(larger, 0.003 * noise / (centre.highest or 1))
            return trials.finer(larger, centre.longest_step)

        ladders[source] = _climb(trials, source, centre, larger_grid, noise)

    pairs = {name: [(ladder.rungs[0], ladder.rungs[-1])] for name, ladder in ladders.items()}
    pairs["grid"] += between
    sources = {name: trials.distance(*pairs[name]) + ladders[name].beyond for name in _REMEDIES if name in pairs}
    total = trials.distance(*(pair for some in pairs.values() for pair in some))
    total += sum(ladder.beyond for ladder in ladders.values())
    return Verification(given.config, given.time, trials.xlim, _MARGIN * total + round_off(given) / 100, sources)
