"""Whether waves are meant to reach the edge of a box: on a ring, or where the edge absorbs them."""

import numpy as np

from .._common.types import density_of
from .._discrete.ring import is_ring
from .._setup.discrete_problem import DiscreteProblem, InitialState
from .reach import Reach

RING, ABSORBING = "ring", "absorbing"

_MIN_ATTENUATION = 5  # e-foldings of the modulus across an absorbing edge


def role_of_edge(discrete: DiscreteProblem, initial: InitialState) -> str:
    """RING, ABSORBING, or empty."""
    grid, psi = discrete.grid, initial.psi
    if not grid.domain.is_box or not psi.any():
        return ""
    # A stationary state that was found in the box repeats beyond it, which says nothing of the problem.
    if is_ring(grid, psi, None if discrete.states.are_used else initial.profile):
        return RING
    loss = -discrete.equation.potential.initial.imag
    # Only the loss in excess of what the state already feels counts.
    loss = np.maximum(loss - np.average(loss, weights=density_of(psi)).clip(min=0), 0)
    is_at_edge = loss[grid.edge].max() >= 0.5 * loss.max() > 0
    absorbs = is_at_edge and grid.integrate(loss) > _MIN_ATTENUATION * Reach(discrete.equation, psi).typical_speed
    return ABSORBING if absorbs else ""
