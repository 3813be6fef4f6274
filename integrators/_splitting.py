"""Fourth-order operator splitting."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from . import _doubling
from ._contract import Array, LinearPart, Norm

Flow = Callable[[float, Array, float], Array]

# Blanes and Moan's symmetric six-stage composition for general splittings, as fractions of a step.
_FIRST_FLOWS = (0.0792036964311957, 0.353172906049774, -0.0420650803577195)
_FIRST_DRIFTS = (0.209515106613362, -0.143851773179818)

_FLOWS = (*_FIRST_FLOWS, 1 - 2 * sum(_FIRST_FLOWS), *_FIRST_FLOWS[::-1])
_DRIFTS = (*_FIRST_DRIFTS, 0.5 - sum(_FIRST_DRIFTS), 0.5 - sum(_FIRST_DRIFTS), *_FIRST_DRIFTS[::-1])

_INSTANT = 1e-8


class Split4:
    """Alternates the exact linear flow with `flow(t, y, duration)`, which solves the rest with t held fixed.

    `flow` may overwrite `y`, and `duration` can be negative. A norm that both flows keep is kept to round-off.
    """

    error_order = _doubling.ERROR_ORDER
    preferred = staticmethod(_doubling.quantised_size)

    def __init__(self, linear: LinearPart, flow: Flow) -> None:
        if not isinstance(linear, LinearPart) or not callable(flow):
            raise TypeError("Split4 takes a LinearPart, then a function flow(t, y, duration)")
        self._linear, self._flow = linear, flow
        self._propagators = lru_cache(maxsize=8)(self._compute_propagators)

    def step(self, t: float, y: Array, h: float) -> Array:
        to_modes, from_modes, flow = self._linear.to_modes, self._linear.from_modes, self._flow
        y = flow(t, y.astype(complex), _FLOWS[0] * h)
        for drift, propagator, share in zip(_DRIFTS, self._propagators(h), _FLOWS[1:], strict=True):
            modes = to_modes(y)
            modes *= propagator
            t += drift * h
            y = flow(t, from_modes(modes), share * h)
        return y

    def slope(self, t: float, y: Array) -> Array:
        return (self._flow(t, y.astype(complex), _INSTANT) - y) / _INSTANT

    def trial(self, t: float, y: Array, h: float, norm: Norm) -> tuple[Array, float]:
        fine = self.step(t + h / 2, self.step(t, y, h / 2), h / 2)
        return fine, norm(fine - self.step(t, y, h)) / _doubling.GAIN

    def _compute_propagators(self, h: float) -> list[Array]:
        distinct = {drift: np.exp(drift * h * np.asarray(self._linear.eigenvalues)) for drift in set(_DRIFTS)}
        return [distinct[drift] for drift in _DRIFTS]
