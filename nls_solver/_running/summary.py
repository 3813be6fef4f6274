"""What a run says before it starts and when it ends."""

from .._console import duration, size, table
from .._errors import about, warn
from .._input.config import Config, settings_of
from .._model.problem import Problem
from .._model.resources import disk_needed, memory_needed
from .._model.stability import check_stability, rounded_down, stability
from .job import Result, check_ceiling
from .monitor import Monitor, energy_warning, first_tally, resolution_warning

_ENDINGS = {
    "finished": "finished at",
    "max_amplitude": "reached checks.max_amplitude at",
    "paused": "paused at",
    "failed": "failed after",
}


def closing_summary(result: Result, seconds: float) -> str:
    config, tally, outcome = result.config, result.tally, result.outcome
    stepping = f"step {config['time.step']:g}" if "time.step" in config else f"tolerance {config['time.tolerance']:g}"
    relative = tally.mass_drift / (tally.largest_mass or 1)
    has_gain = len(outcome.state.y) > config["grid.points"]
    rows = [
        ("steps", f"{tally.steps} of {config['time.integrator']}, {stepping}"),
        (
            "mass balance error" if has_gain else "mass drift",
            f"{tally.mass_drift:.3e} at most ({relative:.1e} relative), at t = {tally.mass_drift_time:.6g}",
        ),
    ]
    if tally.energy_drift:
        rows.append(("energy drift", f"{tally.energy_drift:.3e} at most"))
    rows.append(("resolution", f"{tally.resolution:.1e} at worst, at t = {tally.resolution_time:.6g}"))
    rows.append(("output", str(result.directory)))
    timing = "earlier; nothing to do" if result.was_complete else f"in {duration(seconds)}"
    lines = [f"{_ENDINGS[outcome.status]} t = {outcome.state.t:.10g} {timing}", table(rows)]
    lines += [f"warning: {text}" for text in standing_warnings(result)]
    return "\n".join(lines)


def standing_warnings(result: Result) -> list[str]:
    unresolved = result.tally.unresolved_since is not None
    texts = [
        resolution_warning(result.config, result.tally) if unresolved else None,
        energy_warning(result.tally),
    ]
    return [text for text in texts if text]


def dry_run(config: Config) -> str:
    """The filled-in config, then its needs as comments. It refuses and warns as a run would."""
    with about(settings_of(config).origin):
        problem = Problem(config, 1)
        state = problem.initial_state(lambda _: None)
        check_stability(problem, state, warn)
        check_ceiling(problem, state)
    share = Monitor(problem, first_tally(problem, state), warn).check_resolution(state)
    limit = stability(problem, state).limit
    rows = [
        ("stability limit", f"time.step ≤ {rounded_down(limit):g}" if limit < float("inf") else "none"),
        ("initial resolution", f"{share:.1e}"),
        ("memory", f"about {size(memory_needed(config))}"),
        ("disk", f"about {size(disk_needed(config))}"),
    ]
    return "\n".join([config.to_toml(), *(f"#{line[1:]}" for line in table(rows).split("\n"))])
