"""Fourth-order operator splitting."""

from collections.abc import Callable

from ._contract import Array, Norm, Propagators
from ._doubling import DIFFERENCE_PER_ERROR, StepDoubling, cached_steps

Flow = Callable[[float, Array, float], Array]

# Blanes and Moan's symmetric six-stage composition for general splittings, as fractions of a step.
_FLOW_START = (0.0792036964311957, 0.353172906049774, -0.0420650803577195)
_LINEAR_START = (0.209515106613362, -0.143851773179818)
_LINEAR_HALF = (*_LINEAR_START, 0.5 - sum(_LINEAR_START))

_FLOW_FRACTIONS = (*_FLOW_START, 1 - 2 * sum(_FLOW_START), *_FLOW_START[::-1])
_LINEAR_FRACTIONS = (*_LINEAR_HALF, *_LINEAR_HALF[::-1])

_DIFFERENCE_STEP = 1e-8


class Split4(StepDoubling):
    """Blanes and Moan's fourth-order splitting, which alternates the exact linear flow with the flow of the rest.

    A norm that both flows conserve is conserved to round-off.

    Parameters
    ----------
    linear : LinearPart
        The linear part; or any object with its method `propagator`.
    flow : callable
        ``flow(t, y, duration)`` solves the rest of the equation, with t held fixed.
        It may overwrite `y`, and `duration` can be negative.

    Examples
    --------
    >>> import numpy as np
    >>> from integrators import LinearPart, Split4
    >>> scheme = Split4(LinearPart(np.array([2j])), lambda t, y, duration: y * np.exp(1j * abs(y) ** 2 * duration))
    >>> np.allclose(scheme.step(0.0, np.ones(1), 0.5), np.exp(3j * 0.5))  # y′ = 2iy + i|y|²y
    True
    """

    def __init__(self, linear: Propagators, flow: Flow) -> None:
        if not hasattr(linear, "propagator") or not callable(flow):
            raise TypeError("Split4 takes a LinearPart, then a function flow(t, y, duration)")
        self._linear, self._flow = linear, flow
        self._cache: dict[float, list[Callable[[Array], Array]]] = {}

    def step(self, t: float, y: Array, h: float) -> Array:
        """The solution at t + h, by one step from `y` at `t`."""
        return self._overwrite(t, y.astype(complex), h)

    def _overwrite(self, t: float, result: Array, h: float) -> Array:
        stages = zip(self._propagators(h, result.size), _LINEAR_FRACTIONS, _FLOW_FRACTIONS[1:], strict=True)
        y = self._flow(t, result, _FLOW_FRACTIONS[0] * h)
        for propagate, linear_fraction, flow_fraction in stages:
            t += linear_fraction * h
            y = self._flow(t, propagate(y), flow_fraction * h)
        result[...] = y
        return result

    def slope(self, t: float, y: Array) -> Array:
        """y′ without its linear part, by a finite difference of the flow."""
        return (self._flow(t, y.astype(complex), _DIFFERENCE_STEP) - y) / _DIFFERENCE_STEP

    def trial(self, t: float, y: Array, h: float, norm: Norm) -> tuple[Array, float]:
        """Two half steps, and the norm of their error, estimated from one whole step."""
        fine = self._overwrite(t + h / 2, self.step(t, y, h / 2), h / 2)
        difference = self.step(t, y, h)
        difference -= fine
        return fine, norm(difference) / DIFFERENCE_PER_ERROR

    def _propagators(self, h: float, size: int) -> list[Callable[[Array], Array]]:
        """The oldest are dropped before new ones are made, to bound the memory."""
        if not (found := self._cache.pop(h, None)):
            while len(self._cache) >= cached_steps(size):
                del self._cache[next(iter(self._cache))]
            half = [self._linear.propagator(fraction * h) for fraction in _LINEAR_HALF]
            found = half + half[::-1]
        self._cache[h] = found
        return found
