"""The summaries of a dry run and of a run that has ended."""

import math

from operators import Domain

from .._advice import rounded_down
from .._checks.monitor import Monitor
from .._common.console import duration, say, size, table
from .._common.errors import about, warn
from .._common.types import ENERGY_RELEASED, MASS_RELEASED, RunState
from .._config.config import Config, settings_of
from .._config.translate import config_for, problem_of
from .._setup.resources import disk_needed, memory_needed
from .._stepping.choice import step_limit
from .job import Result
from .simulation import Simulation

_ENDINGS = {
    "finished": "finished at",
    "max_amplitude": "reached checks.max_amplitude at",
    "paused": "paused at",
    "failed": "failed after",
}


def _balance_rows(monitor: Monitor, state: RunState) -> list[tuple[str, str]]:
    mass, energy = monitor.mass, monitor.energy
    releases = monitor.run.problem.grid.domain is Domain.WINDOWED
    mass_error = f"{mass.drift:.3e} at most ({mass.relative_drift:.1e} relative), at t = {mass.drift_time:.6g}"
    rows = [("mass balance error" if releases or state.totals else "mass drift", mass_error)]
    if energy.drift:
        rows.append(("energy balance error" if releases else "energy drift", f"{energy.drift:.3e} at most"))
    if releases:
        released = state.total(MASS_RELEASED)
        percent = 100 * released / (mass.largest or 1)
        rows.append(("released", f"mass {released:.6g} ({percent:.3g}%), energy {state.total(ENERGY_RELEASED):.6g}"))
    return rows


def closing_summary(result: Result, seconds: float) -> str:
    monitor, outcome = result.monitor, result.outcome
    stepping, resolution = monitor.run.problem.stepping, monitor.resolution
    control = f"step {stepping.step:g}" if stepping.step else f"tolerance {stepping.tolerance:g}"
    rows = [
        ("steps", f"{monitor.run.steps} of {stepping.name}, {control}"),
        *_balance_rows(monitor, outcome.state),
        ("resolution", f"{resolution.worst:.1e} at worst, at t = {resolution.worst_time:.6g}"),
        *(("not checked", text) for text in monitor.omissions()),
        ("output", str(result.directory)),
    ]
    timing = "earlier; nothing to do" if result.was_complete else f"in {duration(seconds)}"
    lines = [f"{_ENDINGS[outcome.status]} t = {outcome.state.t:.10g} {timing}", table(rows)]
    lines += [f"warning: {text}" for text in monitor.standing_warnings()]
    return "\n".join(lines)


def dry_run(config: Config) -> str:
    """The filled-in config, then its needs as comments. It refuses and warns as a run would."""
    with about(settings_of(config).origin):
        simulation = Simulation(problem_of(config), warn=warn, note=say)
    problem, first_row = simulation.problem, simulation.check_start()
    limit = step_limit(problem.stepping, simulation.discrete.equation, simulation.start.psi).step
    rows = [
        ("stability limit", f"time.step ≤ {rounded_down(limit):g}" if limit < math.inf else "none"),
        ("initial resolution", f"{first_row['resolution']:.1e}"),
        ("memory", f"about {size(memory_needed(problem, problem.dense_order))}"),
        ("disk", f"about {size(disk_needed(problem))}"),
    ]
    return "\n".join([config_for(problem, config).to_toml(), *(f"#{line[1:]}" for line in table(rows).split("\n"))])
