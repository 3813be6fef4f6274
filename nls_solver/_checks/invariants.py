"""The balance laws of mass and energy."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

from .. import _advice as advice
from .._common.errors import NumericsError
from .._common.types import ENERGY_RELEASED, MASS_GAINED, MASS_RELEASED, RunState
from .check import Check

_ENERGY_TOLERANCE = 1e-3  # relative to the size of the energy's terms
_CANCELLING = 0.3  # of ‖ψ‖·‖ψ_t‖: the least size of those terms


class MassCheck(Check):
    """Fails a step at which the mass balance of a field is off by more than its tolerance."""

    saved: ClassVar = {
        "initial": "initial_mass",
        "largest": "largest_mass",
        "drift": "mass_drift",
        "drift_time": "mass_drift_time",
        "by_field": "field_masses",
    }
    initial = largest = 0.0
    drift = drift_time = 0.0  # the largest absolute drift so far, and its time
    by_field: Sequence[Sequence[float]] = ()  # the initial and the largest mass of each, if there are several

    @property
    def relative_drift(self) -> float:
        return self.drift / (self.largest or 1)

    def begin(self, state: RunState) -> None:
        masses = self.equation.masses(state.psi)
        self.initial = self.largest = sum(masses)
        self.by_field = [(mass, mass) for mass in masses] if len(masses) > 1 else ()

    def after_step(self, state: RunState) -> None:
        masses = self.equation.masses(state.psi)
        mass = sum(masses)
        drift = abs(mass - self.initial - state.total(MASS_GAINED) + state.total(MASS_RELEASED))
        largest = max(mass, self.largest) if self.equation.changes_mass else self.largest
        if not math.isfinite(drift):
            raise self._failure(f"the solution stopped being finite at t = {state.t:.6g}.")
        if drift > self.problem.checks.mass_tolerance * largest:
            largest = max(largest, self._driven_mass(state))
            self._require("the mass", drift, largest, state)
        if self.by_field:
            drift = max(drift, self._check_fields(state, masses, largest))
        self.largest = largest
        if drift > self.drift:
            self.drift, self.drift_time = drift, state.t

    def _check_fields(self, state: RunState, masses: list[float], total: float) -> float:
        """Returns the largest drift. That of a field with a source counts beside the total mass."""
        worst, updated = 0.0, []
        for field, mass, (initial, largest) in zip(self.problem.equation.fields, masses, self.by_field, strict=True):
            balance = state.total(field.label(MASS_GAINED)) - state.total(field.label(MASS_RELEASED))
            drift, largest = abs(mass - initial - balance), max(mass, largest)
            self._require(field.whose("the mass"), drift, total if field.has_source else largest, state)
            worst = max(worst, drift)
            updated.append((initial, largest))
        self.by_field = updated
        return worst

    def _driven_mass(self, state: RunState) -> float:
        """What the drive adds in a few steps. A solution that grows from zero has no mass of its own to go by."""
        step = min(state.step, *self.problem.intervals)
        return (3 * step) ** 2 * self.equation.mass(self.run.drive.psi) if self.run.drive else 0.0

    def _require(self, subject: str, drift: float, scale: float, state: RunState) -> None:
        if drift > (tolerance := self.problem.checks.mass_tolerance) * scale:
            limit = f"checks.mass_tolerance = {tolerance:g}"
            raise self._failure(
                f"{subject} drifted by {drift / (scale or drift):.2e} at t = {state.t:.6g}, past {limit}."
            )

    def _failure(self, cause: str) -> NumericsError:
        return NumericsError(f"{cause} {advice.shorter_steps(self.problem)}{advice.if_collapsing(self.problem)}")


class EnergyCheck(Check):
    """Splitting conserves mass however long its step, so only the energy shows that the step is too long."""

    saved: ClassVar = {"initial": "initial_energy", "scale": "energy_scale", "drift": "energy_drift"}
    initial = scale = drift = 0.0

    def applies(self) -> bool:
        return self.equation.conserved_weights is not None

    def omission(self) -> str | None:
        return "energy, which this equation does not conserve"

    def begin(self, state: RunState) -> None:
        terms = self.equation.energy_terms(state.t, state.psi)
        self.initial, self.scale = sum(terms), sum(map(abs, terms))

    def on_row(self, state: RunState, row: Mapping[str, float]) -> None:
        self.drift = max(self.drift, abs(row["energy"] - self.initial + row[ENERGY_RELEASED]))
        terms = self.problem.equation
        if self.drift > _ENERGY_TOLERANCE * self.scale and (terms.has_source or not terms.has_only_laplacians):
            # The state may start from nothing, and a term may cancel within itself, as an odd symbol does.
            sizes = sum(map(abs, self.equation.energy_terms(state.t, state.psi)))
            slope = self.equation.slope(state.t, state.psi)
            self.scale = max(self.scale, sizes, _CANCELLING * (row["mass"] * self.equation.mass(slope)) ** 0.5)

    def warning(self) -> str | None:
        if self.drift <= _ENERGY_TOLERANCE * self.scale:
            return None
        return (
            f"the energy drifted by {self.drift / (self.scale or self.drift):.1e} of its terms' size, so the result "
            f"may be inaccurate. {advice.shorter_steps(self.problem)} nls-verify estimates the error."
        )
