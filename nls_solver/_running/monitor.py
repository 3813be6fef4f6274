"""The checks on a run's mass and resolution, and its diagnostics."""

import math
from collections.abc import Callable

from integrators import State
from operators._series import crest

from .._errors import NumericsError
from .._input.config import Config
from .._input.grid import extent_key
from .._model.problem import Problem
from .._storage.checkpoint import Tally

_RESOLUTION_STEPS = 16  # lost resolution can be brief, so it is not left to the diagnostics alone
_ENERGY_WARNING = 1e-3
_LAP_STEPS = 256
_STALLED_PACE, _STALLED_STEPS = 1e-4, 1e8


def first_tally(problem: Problem, state: State) -> Tally:
    psi = problem.psi(state)
    mass, terms = problem.equation.mass(psi), problem.equation.energy_terms(state.t, psi)
    return Tally(mass, sum(terms), mass, sum(map(abs, terms)))


class Monitor:
    def __init__(self, problem: Problem, tally: Tally, warn: Callable[[str], None]) -> None:
        self._problem, self.tally, self._warn = problem, tally, warn
        self._mass_tolerance = problem.config["checks.mass_tolerance"]
        self._resolution_tolerance = problem.config["checks.resolution_tolerance"]
        # A resume may bring another tolerance.
        if tally.resolution <= self._resolution_tolerance:
            tally.unresolved_since = None
        elif tally.unresolved_since is None:
            tally.unresolved_since = tally.resolution_time

    def check(self, state: State) -> None:
        """Accept a new step, or raise NumericsError."""
        problem, tally = self._problem, self.tally
        mass = problem.equation.mass(problem.psi(state))
        drift = abs(mass - tally.initial_mass - problem.mass_gained(state))
        if not math.isfinite(drift):
            raise NumericsError(f"the solution stopped being finite at t = {state.t:.6g}. {self._remedy()}")
        largest = max(mass, tally.largest_mass) if problem.equation.potential.has_gain else tally.largest_mass
        if drift > self._mass_tolerance * largest:
            raise NumericsError(
                f"the mass drifted by {drift / largest:.2e} at t = {state.t:.6g}, past checks.mass_tolerance = "
                f"{self._mass_tolerance:g}. {self._remedy()}"
            )
        if (tally.steps + 1) % _LAP_STEPS == 0:
            self._check_pace(state.t)
        tally.largest_mass = largest
        tally.steps += 1
        if drift > tally.mass_drift:
            tally.mass_drift, tally.mass_drift_time = drift, state.t
        if tally.steps % _RESOLUTION_STEPS == 0:
            self.check_resolution(state)

    def _check_pace(self, t: float) -> None:
        """Adaptive steps can shrink for days without reaching round-off. Laps see past a brief dip."""
        tally, lap = self.tally, t - self.tally.lap_time
        steps_left = _LAP_STEPS * (self._problem.config["time.end"] - t) / lap
        if lap < _STALLED_PACE * tally.longest_lap and steps_left > _STALLED_STEPS:
            raise NumericsError(
                f"the step collapsed to {lap / _LAP_STEPS:.1e} at t = {t:.6g}, and {steps_left:.0e} more would be "
                "needed. The solution is probably blowing up; stop it with checks.max_amplitude."
            )
        tally.lap_time, tally.longest_lap = t, max(lap, tally.longest_lap)

    def _remedy(self) -> str:
        config = self._problem.config
        keys = [f"a smaller time.{'step' if 'time.step' in config else 'tolerance'}"]
        keys += ["a larger operator.refinement"] if "operator.refinement" in config else []
        return f"Try {' or '.join(keys)}. If the solution is collapsing, stop it with checks.max_amplitude."

    def check_resolution(self, state: State) -> float:
        tally, modes, psi = self.tally, self._problem.modes, self._problem.psi(state)
        share = modes.resolution(psi)
        if share > tally.resolution:
            tally.resolution, tally.resolution_time = share, state.t
            # Later on the detail has spread everywhere, so the first cause is the one that counts.
            if tally.unresolved_since is None:
                tally.resolution_cause = "reach" if modes.lacks_reach(psi) else "core"
                if share > self._resolution_tolerance:
                    tally.unresolved_since = state.t
                    self._warn(resolution_warning(self._problem.config, tally))
        return share

    def diagnostics(self, state: State) -> dict[str, float]:
        problem, tally, psi = self._problem, self.tally, self._problem.psi(state)
        terms = problem.equation.energy_terms(state.t, psi)
        if problem.equation.conserves_energy:
            tally.energy_drift = max(tally.energy_drift, abs(sum(terms) - tally.initial_energy))
        return {
            "time": state.t,
            "mass": problem.equation.mass(psi),
            "mass_gained": problem.mass_gained(state),
            "energy": sum(terms),
            "momentum": problem.modes.momentum(psi),
            "max_amplitude": crest(psi),
            "resolution": self.check_resolution(state),
            "step": state.step or problem.config.get("time.step", 0.0),
        }


def resolution_warning(config: Config, tally: Tally) -> str:
    points, since = 2 * config["grid.points"], tally.unresolved_since
    extent = extent_key(config)
    if tally.resolution_cause == "core":
        cause = "the core is too sharp for the grid"
        remedy = f"Try grid.points = {points}, or a smaller {extent}."
        remedy += " If it is collapsing, stop it with checks.max_amplitude." if since else ""
    else:
        place = "reached the edge of the box" if extent == "grid.length" else "outrun the grid"
        cause = f"waves have {place}" if since else "it reaches too far out for the grid"
        remedy = f"Try grid.points = {points} with {extent} = {2 * config[extent]:g}."
    when = f"from t = {since:.6g}" if since else "in the initial state, at t = 0"
    return (
        f"under-resolved {when}: {cause} (resolution {tally.resolution:.2e}, past checks.resolution_tolerance = "
        f"{config['checks.resolution_tolerance']:g}). {remedy} nls-verify estimates the error."
    )


def energy_warning(tally: Tally) -> str | None:
    """Splitting keeps mass however long its step, so only the energy shows that the step is too long."""
    if tally.energy_drift <= _ENERGY_WARNING * tally.energy_scale:
        return None
    return (
        f"the energy drifted by {tally.energy_drift / tally.energy_scale:.1e} of its terms' size, so the result "
        "may be inaccurate. Try a smaller time.step or time.tolerance. nls-verify estimates the error."
    )
