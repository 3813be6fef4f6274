"""The balance laws of mass and energy."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from .. import _advice as advice
from .._common.errors import NumericsError
from .._common.types import ENERGY_RELEASED, MASS_GAINED, MASS_RELEASED, RunState
from .check import Check

_ENERGY_TOLERANCE = 1e-3  # relative to the size of the energy's terms


class MassCheck(Check):
    """Fails a step at which the mass balance is off by more than its tolerance."""

    saved: ClassVar = {
        "initial": "initial_mass",
        "largest": "largest_mass",
        "drift": "mass_drift",
        "drift_time": "mass_drift_time",
    }
    initial = largest = 0.0
    drift = drift_time = 0.0  # the largest absolute drift so far, and its time

    @property
    def relative_drift(self) -> float:
        return self.drift / (self.largest or 1)

    def begin(self, state: RunState) -> None:
        self.initial = self.largest = self.equation.mass(state.psi)

    def after_step(self, state: RunState) -> None:
        equation, tolerance = self.equation, self.problem.checks.mass_tolerance
        mass = equation.mass(state.psi)
        drift = abs(mass - self.initial - state.total(MASS_GAINED) + state.total(MASS_RELEASED))
        largest = max(mass, self.largest) if equation.has_gain else self.largest
        if not math.isfinite(drift):
            raise self._failure(f"the solution stopped being finite at t = {state.t:.6g}.")
        if drift > tolerance * largest:
            limit = f"checks.mass_tolerance = {tolerance:g}"
            raise self._failure(f"the mass drifted by {drift / largest:.2e} at t = {state.t:.6g}, past {limit}.")
        self.largest = largest
        if drift > self.drift:
            self.drift, self.drift_time = drift, state.t

    def _failure(self, cause: str) -> NumericsError:
        return NumericsError(f"{cause} {advice.shorter_steps(self.problem)}{advice.if_collapsing(self.problem)}")


class EnergyCheck(Check):
    """Splitting conserves mass however long its step, so only the energy shows that the step is too long.

    A nonlocal nonlinearity may have no energy. Only fixed steps of splitting are then checked, since nothing else
    watches them: the work that the nonlinearity has done takes the place of its energy.
    """

    saved: ClassVar = {"initial": "initial_energy", "scale": "energy_scale", "drift": "energy_drift"}
    initial = scale = drift = 0.0
    _has_energy = True

    def applies(self) -> bool:
        return self.equation.is_static and not self.equation.has_gain

    def omission(self) -> str | None:
        return "energy, which this equation does not conserve"

    def begin(self, state: RunState) -> None:
        terms = self.equation.energy_terms(state.t, state.psi)
        self.initial, self.scale = sum(terms), sum(map(abs, terms))
        self._has_energy = all(map(self.equation.nonlinearity.has_energy, np.abs(state.psi) ** 2))
        if self._follows_work:
            self._state, self._nonlinear_energy = state, terms[-1]

    @property
    def _follows_work(self) -> bool:
        stepping = self.problem.stepping
        return not self._has_energy and bool(stepping.step) and stepping.integrator.exact_phase

    def after_step(self, state: RunState) -> None:
        if self._follows_work:
            densities = np.abs(self._state.psi) ** 2, np.abs(state.psi) ** 2
            self._nonlinear_energy -= sum(map(self.equation.nonlinearity.work, *densities))
            self._state = state

    def on_row(self, row: Mapping[str, float]) -> None:
        if self._has_energy:
            energy = row["energy"]
        elif self._follows_work:
            *linear, _ = self.equation.energy_terms(self._state.t, self._state.psi)
            energy = sum(linear) + self._nonlinear_energy
        else:
            return
        self.drift = max(self.drift, abs(energy - self.initial + row[ENERGY_RELEASED]))

    def warning(self) -> str | None:
        if self.drift <= _ENERGY_TOLERANCE * self.scale:
            return None
        return (
            f"the energy drifted by {self.drift / self.scale:.1e} of its terms' size, so the result "
            f"may be inaccurate. {advice.shorter_steps(self.problem)} nls-verify estimates the error."
        )
