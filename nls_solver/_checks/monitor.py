"""The checks on a run's mass and resolution, and its diagnostics."""

import math

from .._advice import if_collapsing, more_careful_steps, resolution_warning
from .._common.errors import NumericsError
from .._common.types import ENERGY_RELEASED, MASS_GAINED, MASS_RELEASED, Note, RunState
from .._files.checkpoint import Statistics
from .._setup.discrete_problem import Model
from .aliasing.fixed_step import examine
from .aliasing.initial import ABSORBING, role_of_edge
from .reach import Reach
from .window import confined_waves, escaped_soliton, may_release

_RESOLUTION_STEPS = 16  # lost resolution can be brief, so it is not left to the diagnostics alone
_SUDDEN_RELEASE = 1e-3  # of the mass; a soliton may be on its way out, so the checks do not wait
_BLIND_DISTANCE = 0.2  # of the grid's extent
_LAP_STEPS = 256
_STALLED_PACE, _STALLED_STEPS = 1e-4, 1e8


def first_statistics(model: Model, state: RunState) -> Statistics:
    mass = model.equation.mass(state.psi)
    energies = model.equation.energy_terms(state.t, state.psi)
    return Statistics(
        initial_mass=mass,
        initial_energy=sum(energies),
        initial_density=model.initial_density,
        largest_mass=mass,
        energy_scale=sum(map(abs, energies)),
        edge=role_of_edge(model, state.psi),
    )


class Monitor:
    """Checks each step of a run, keeps the worst that it has seen in `statistics`, and computes the diagnostics."""

    def __init__(self, model: Model, statistics: Statistics, warn: Note) -> None:
        self.statistics = statistics
        self._model = model
        self._problem = model.problem
        self._equation = model.equation
        self._warn = warn
        # A resume may bring another tolerance.
        if statistics.resolution <= model.problem.checks.resolution_tolerance:
            statistics.unresolved_since = None
        elif statistics.unresolved_since is None:
            statistics.unresolved_since = statistics.resolution_time

    def check(self, state: RunState) -> None:
        """Accept a new step, or raise NumericsError and leave the statistics as they were."""
        seen = self.statistics
        drift, largest_mass = self._check_mass(state)
        if (seen.steps + 1) % _LAP_STEPS == 0:
            self._check_pace(state.t)
        seen.steps += 1
        seen.largest_mass = largest_mass
        if drift > seen.mass_drift:
            seen.mass_drift, seen.mass_drift_time = drift, state.t
        released = state.total(MASS_RELEASED) - seen.released_when_checked
        if seen.steps % _RESOLUTION_STEPS == 0 or released > _SUDDEN_RELEASE * largest_mass:
            self.check_resolution(state)

    def _check_mass(self, state: RunState) -> tuple[float, float]:
        """The error in the balance of mass, and the largest mass so far."""
        seen, tolerance = self.statistics, self._problem.checks.mass_tolerance
        mass = self._equation.mass(state.psi)
        drift = abs(mass - seen.initial_mass - state.total(MASS_GAINED) + state.total(MASS_RELEASED))
        if not math.isfinite(drift):
            raise NumericsError(f"the solution stopped being finite at t = {state.t:.6g}. {self._remedy()}")
        largest = max(mass, seen.largest_mass) if self._equation.has_gain else seen.largest_mass
        if drift > tolerance * largest:
            raise NumericsError(
                f"the mass drifted by {drift / largest:.2e} at t = {state.t:.6g}, past checks.mass_tolerance = "
                f"{tolerance:g}. {self._remedy()}"
            )
        return drift, largest

    def _check_pace(self, t: float) -> None:
        """Adaptive steps can shrink for days without reaching round-off. Laps see past a brief dip."""
        seen = self.statistics
        lap = t - seen.lap_time
        steps_left = _LAP_STEPS * (self._problem.end - t) / lap
        is_stalled = lap < _STALLED_PACE * seen.longest_lap and steps_left > _STALLED_STEPS
        if is_stalled and not self._model.timeline.is_eventful(seen.lap_time, t):
            raise NumericsError(
                f"the step collapsed to {lap / _LAP_STEPS:.1e} at t = {t:.6g}, and {steps_left:.0e} more would be "
                f"needed. The solution or a term is growing without bound.{if_collapsing(self._problem)}"
            )
        seen.lap_time = t
        seen.longest_lap = max(lap, seen.longest_lap)

    def _remedy(self) -> str:
        return more_careful_steps(self._problem) + if_collapsing(self._problem)

    def examine(self, state: RunState) -> None:
        """Before the first step of a submission: warn of what the nodes and the steps would miss."""
        for doubt in examine(self._model, state, self.statistics.edge, self._problem.checks.resolution_tolerance):
            self.report(doubt.topic, doubt.message)

    def longest_blind_step(self, state: RunState) -> float:
        """An exact linear flow can take a wave through the edge or the top modes, and back, in a longer one."""
        if not self._problem.stepping.integrator.exact_linear_part or self._model.release or self.statistics.edge:
            return math.inf
        speed = Reach(self._model, state.psi).speed() if state.psi.any() else 0
        return _BLIND_DISTANCE * self._problem.grid.extent / speed if speed else math.inf

    def check_resolution(self, state: RunState) -> float:
        seen, grid = self.statistics, self._problem.grid
        share = grid.top_share(state.psi) if seen.edge else grid.resolution(state.psi)
        if self._model.release:
            self._check_window(state)
        if self._model.release or seen.edge == ABSORBING:
            mass = self._equation.mass(state.psi)
            gone = state.total(MASS_RELEASED) - (min(state.total(MASS_GAINED), 0) if seen.edge else 0)
            share *= (mass / (mass + gone or 1)) ** 0.5  # what is left may be mere dregs
        if share > seen.resolution:
            seen.resolution, seen.resolution_time = share, state.t
            # Later on the detail has spread everywhere, so the first cause is the one that counts.
            if seen.unresolved_since is None:
                seen.resolution_cause = "core" if seen.edge else grid.shortfall(state.psi)
                if share > self._problem.checks.resolution_tolerance:
                    seen.may_release = may_release(self._model, state)
                    seen.unresolved_since = state.t
                    self._warn(resolution_warning(self._problem, seen))
        return share

    def _check_window(self, state: RunState) -> None:
        seen = self.statistics
        seen.released_when_checked = state.total(MASS_RELEASED)
        if "soliton" not in seen.warnings:
            self.report("soliton", escaped_soliton(self._model, state))
        if "confined" not in seen.warnings:
            least_mass = self._problem.checks.resolution_tolerance**2 * seen.largest_mass
            self.report("confined", confined_waves(self._model, state, least_mass))

    def report(self, topic: str, message: str | None) -> None:
        """Warn, and keep the warning for the summary of this submission and of later ones."""
        if message:
            self.statistics.warnings = {**self.statistics.warnings, topic: message}
            self._warn(message)

    def diagnostics(self, state: RunState) -> dict[str, float]:
        seen, equation, grid = self.statistics, self._equation, self._problem.grid
        energy = equation.energy(state.t, state.psi)
        if equation.conserves_energy:
            drift = abs(energy - seen.initial_energy + state.total(ENERGY_RELEASED))
            seen.energy_drift = max(seen.energy_drift, drift)
        return {
            "time": state.t,
            "mass": equation.mass(state.psi),
            **{name: state.total(name) for name in (MASS_GAINED, MASS_RELEASED, ENERGY_RELEASED)},
            "energy": energy,
            "momentum": grid.momentum(state.psi),
            "max_amplitude": grid.peak(state.psi),
            "resolution": self.check_resolution(state),
            "step": state.step or self._problem.stepping.step or 0.0,
            **{name: self._observe(name, state) for name in self._model.observables},
        }

    def _observe(self, name: str, state: RunState) -> float:
        value, doubt = self._model.observables[name].measure(state.t, state.psi)
        if (topic := f"observables.{name}") not in self.statistics.warnings:
            self.report(topic, doubt)
        return value
