"""What a run says before it starts and when it ends."""

from .._advice import energy_warning, resolution_warning
from .._checks.monitor import Monitor, first_statistics
from .._common.console import duration, say, size, table
from .._common.errors import about, warn
from .._common.types import ENERGY_RELEASED, MASS_RELEASED
from .._config.config import Config, settings_of
from .._config.translate import config_for, problem_of
from .._setup.discrete_problem import Model
from .._setup.resources import disk_needed, memory_needed
from .._stepping.choice import checked_start
from .._stepping.step_limit import rounded_down, stability
from .job import Result

_ENDINGS = {
    "finished": "finished at",
    "max_amplitude": "reached checks.max_amplitude at",
    "paused": "paused at",
    "failed": "failed after",
}


def _balance_rows(result: Result) -> list[tuple[str, str]]:
    seen, state = result.statistics, result.outcome.state
    releases = result.problem.grid.xlim is not None
    mass_error = (
        f"{seen.mass_drift:.3e} at most ({seen.mass_drift / (seen.largest_mass or 1):.1e} relative), "
        f"at t = {seen.mass_drift_time:.6g}"
    )
    rows = [("mass balance error" if releases or state.totals else "mass drift", mass_error)]
    if seen.energy_drift:
        rows.append(("energy balance error" if releases else "energy drift", f"{seen.energy_drift:.3e} at most"))
    if releases:
        mass, energy = state.total(MASS_RELEASED), state.total(ENERGY_RELEASED)
        share = mass / (seen.largest_mass or 1)
        rows.append(("released", f"mass {mass:.6g} ({100 * share:.3g}%), energy {energy:.6g}"))
    return rows


def closing_summary(result: Result, seconds: float) -> str:
    stepping, seen, outcome = result.problem.stepping, result.statistics, result.outcome
    control = f"step {stepping.step:g}" if stepping.step else f"tolerance {stepping.tolerance:g}"
    rows = [("steps", f"{seen.steps} of {stepping.name}, {control}"), *_balance_rows(result)]
    rows.append(("resolution", f"{seen.resolution:.1e} at worst, at t = {seen.resolution_time:.6g}"))
    rows.append(("output", str(result.directory)))
    timing = "earlier; nothing to do" if result.was_complete else f"in {duration(seconds)}"
    lines = [f"{_ENDINGS[outcome.status]} t = {outcome.state.t:.10g} {timing}", table(rows)]
    lines += [f"warning: {text}" for text in standing_warnings(result)]
    return "\n".join(lines)


def standing_warnings(result: Result) -> list[str]:
    unresolved = result.statistics.unresolved_since is not None
    texts = [
        *result.statistics.warnings.values(),
        resolution_warning(result.problem, result.statistics) if unresolved else None,
        energy_warning(result.problem, result.statistics),
    ]
    return [text for text in texts if text]


def dry_run(config: Config) -> str:
    """The filled-in config, then its needs as comments. It refuses and warns as a run would."""
    with about(settings_of(config).origin):
        model = Model(problem_of(config))
        state = model.initial_state(say)
        model = checked_start(model, state, warn, say)
    problem, config = model.problem, config_for(model.problem, config)
    monitor = Monitor(model, first_statistics(model, state), warn)
    monitor.examine(state)
    share = monitor.check_resolution(state)
    limit = stability(model, state).limit
    rows = [
        ("stability limit", f"time.step ≤ {rounded_down(limit):g}" if limit < float("inf") else "none"),
        ("initial resolution", f"{share:.1e}"),
        ("memory", f"about {size(memory_needed(problem))}"),
        ("disk", f"about {size(disk_needed(problem))}"),
    ]
    return "\n".join([config.to_toml(), *(f"#{line[1:]}" for line in table(rows).split("\n"))])
