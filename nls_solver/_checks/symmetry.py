"""What a radial grid assumes."""

import numpy as np

from .. import _advice as advice
from .._common.errors import InputError
from .._common.types import RunState
from .._problem.grids import charge_of, is_radial
from .check import Check

_AXIS = 0.2  # of the peak: the most that a vortex may have at a thousandth of the first node's radius


class RadialSymmetry(Check):
    def applies(self) -> bool:
        return False

    def omission(self) -> str | None:
        return "a break-up in angle, which a radial grid cannot show" if is_radial(self.grid) else None


class VortexCore(Check):
    """A charge needs a profile that vanishes on the axis, and sources that turn with the fields."""

    def applies(self) -> bool:
        return bool(charge_of(self.grid))

    def begin(self, state: RunState) -> None:
        if not self._turns_with_fields(state):
            raise InputError(advice.FOR_UNLIKE_CHARGES)
        for values, profile in zip(state.psi, self.run.initial_profiles, strict=True):
            if profile and np.abs(profile(self.grid.x[:1] / 1e3)).max() > _AXIS * np.abs(values).max() > 0:
                factor = "r" if abs(charge_of(self.grid)) == 1 else f"r^{abs(charge_of(self.grid))}"
                raise InputError(
                    f"with grid.charge = {charge_of(self.grid)} the initial state must vanish at r = 0. Multiply it "
                    f"by {factor}."
                )

    def _turns_with_fields(self, state: RunState) -> bool:
        if not self.problem.equation.has_source:
            return True
        angles = np.random.default_rng(0).uniform(0, 2 * np.pi, state.psi.shape)
        psi, t = (np.abs(state.psi).max() or 1) * np.exp(1j * angles), 0.618 * self.problem.end
        plain, turned = np.empty((2, *psi.shape), complex)
        pointwise = self.equation.pointwise(whole=True)
        pointwise.slope(t, psi, plain)
        pointwise.slope(t, np.exp(0.7j) * psi, turned)
        return not self.run.drive and np.allclose(turned, np.exp(0.7j) * plain, rtol=1e-9, atol=0)
