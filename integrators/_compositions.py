"""Splitting schemes as tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Composition:
    """The substeps of a splitting, as fractions of a step. It begins and ends with a flow.

    Parameters
    ----------
    order : int
    flows : sequence of float
        The durations of the flows of the nonlinear part.
    drifts : sequence of float
        Those of the linear part between them, so one fewer.

    Raises
    ------
    ValueError
        If they do not alternate, or either kind does not sum to 1.

    Examples
    --------
    >>> from integrators import Composition
    >>> strang = Composition(order=2, flows=(0.5, 0.5), drifts=(1.0,))
    """

    order: int
    flows: Sequence[float]
    drifts: Sequence[float]

    def __post_init__(self) -> None:
        are_whole = all(abs(math.fsum(each) - 1) < 1e-12 for each in (self.flows, self.drifts))
        if len(self.flows) != len(self.drifts) + 1 or not are_whole:
            raise ValueError("there must be one more flow than drifts, and each kind must sum to 1")


def _symmetric(order: int, flows: tuple[float, ...], drifts: tuple[float, ...]) -> Composition:
    """From the first few of each kind."""
    drifts = (*drifts, 0.5 - sum(drifts))
    return Composition(order, (*flows, 1 - 2 * sum(flows), *flows[::-1]), (*drifts, *drifts[::-1]))


# Blanes and Moan's compositions for general splittings, of six and of ten stages.
SPLIT4 = _symmetric(
    4, (0.0792036964311957, 0.353172906049774, -0.0420650803577195), (0.209515106613362, -0.143851773179818)
)
SPLIT6 = _symmetric(
    6,
    (0.0502627644003922, 0.413514300428344, 0.0450798897943977, -0.188054853819569, 0.541960678450780),
    (0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175),
)
