"""One implementation for every table of a splitting."""

from collections.abc import Callable

from ._compositions import SPLIT4, Composition
from ._contract import Array, Norm, Propagators
from ._doubling import StepDoubling, cached_steps, difference_per_error

Flow = Callable[[float, Array, float], Array]

_DIFFERENCE_STEP = 1e-8


class Splitting(StepDoubling):
    """A splitting scheme, which alternates the exact linear flow with the flow of the rest.

    A norm that both flows conserve is conserved to round-off.

    Parameters
    ----------
    linear : LinearPart
        The linear part; or any object with its method `propagator`.
    flow : callable
        ``flow(t, y, duration)`` solves the rest of the equation, with t held fixed.
        It may overwrite `y`, and `duration` can be negative.
    composition : Composition
        `SPLIT4`, `SPLIT6`, or your own.

    Examples
    --------
    >>> import numpy as np
    >>> from integrators import SPLIT6, LinearPart, Splitting
    >>> scheme = Splitting(LinearPart(np.array([2j])), lambda t, y, h: y * np.exp(1j * abs(y) ** 2 * h), SPLIT6)
    >>> np.allclose(scheme.step(0.0, np.ones(1), 0.5), np.exp(3j * 0.5))  # y′ = 2iy + i|y|²y
    True
    """

    def __init__(self, linear: Propagators, flow: Flow, composition: Composition) -> None:
        if not hasattr(linear, "propagator") or not callable(flow) or not isinstance(composition, Composition):
            raise TypeError(f"{type(self).__name__} takes a LinearPart, then a function flow(t, y, duration)")
        self._linear, self._flow, self._table = linear, flow, composition
        self.error_order = composition.order + 1
        self._cache: dict[float, list[Callable[[Array], Array]]] = {}

    def step(self, t: float, y: Array, h: float) -> Array:
        """The solution at t + h, by one step from `y` at `t`."""
        return self._overwrite(t, y.astype(complex), h)

    def _overwrite(self, t: float, result: Array, h: float) -> Array:
        stages = zip(self._propagators(h, result.size), self._table.drifts, self._table.flows[1:], strict=True)
        y = self._flow(t, result, self._table.flows[0] * h)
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
        return fine, norm(difference) / difference_per_error(self._table.order)

    def _propagators(self, h: float, size: int) -> list[Callable[[Array], Array]]:
        """The oldest are dropped before new ones are made, to bound the memory."""
        if not (found := self._cache.pop(h, None)):
            while len(self._cache) >= cached_steps(size):
                del self._cache[next(iter(self._cache))]
            distinct = {fraction: self._linear.propagator(fraction * h) for fraction in set(self._table.drifts)}
            found = [distinct[fraction] for fraction in self._table.drifts]
        self._cache[h] = found
        return found


class Split4(Splitting):
    """`Splitting` with the composition `SPLIT4`.

    Parameters
    ----------
    linear, flow
        As for `Splitting`.

    Examples
    --------
    >>> import numpy as np
    >>> from integrators import LinearPart, Split4
    >>> np.allclose(Split4(LinearPart(np.array([2j])), lambda t, y, h: y).step(0.0, np.ones(1), 0.5), np.exp(1j))
    True
    """

    def __init__(self, linear: Propagators, flow: Flow) -> None:
        super().__init__(linear, flow, SPLIT4)
