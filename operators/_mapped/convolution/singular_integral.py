"""The general singular integral of the fast convolution method."""

import threading
from typing import Any

from numpy.typing import ArrayLike

from ..._arguments import Array, count, finite_array, number_above, real_if_real
from ..._fft.threads import thread_count
from .phase_sum import PhaseSum
from .quadrature import MidpointRule


class SingularIntegral:
    """I(s) = ∫₀^π sin^β η |sin(η − s)|^γ f(η) dη at the nodes s_j = π(j + ½)/N, by fast convolution.

    The error falls like 1/r², and a call costs O(rN log N). It can be pickled, and shared between threads.

    Parameters
    ----------
    points : int
        The number of nodes, N.
    refinement : int
        r: the quadrature has 2rN subintervals.
    beta, gamma : float
        The exponents, β > 0 and γ > −1.
    threads : int, optional
        The most threads to use. The default is `thread_count()`.

    Raises
    ------
    TypeError, ValueError
        If an argument is not a number in its range.

    Examples
    --------
    >>> import numpy as np
    >>> from operators import SingularIntegral
    >>> integral = SingularIntegral(points=16, refinement=8, beta=1, gamma=0)
    >>> np.allclose(integral(np.ones(2 * 8 * 16)), 2, atol=1e-4)
    True
    """

    def __init__(self, points: int, refinement: int, beta: float, gamma: float, *, threads: int | None = None) -> None:
        self._rule = MidpointRule(
            count("points", points),
            count("refinement", refinement),
            number_above("beta", beta, 0),
            number_above("gamma", gamma, -1),
        )
        self._threads = threads
        self._sum = PhaseSum(self._rule.table(), thread_count(threads))
        self._lock = threading.Lock()

    def __call__(self, samples: ArrayLike) -> Array:
        """Evaluate the integral.

        Parameters
        ----------
        samples : array_like, shape (2rN,)
            f at the midpoints π(n + ½)/(2rN), ascending.

        Returns
        -------
        ndarray, shape (N,)
            I(s_j), in ascending s. It is real if `samples` are.
        """
        points = self._rule.points
        values = finite_array("samples", samples, (2 * self._rule.refinement * points,))
        direct, mirrored = values.reshape(points, -1).T, values[::-1].reshape(points, -1).T

        def sample(phases: slice, samples: Array) -> Array:
            samples[:, 0], samples[:, 1] = direct[phases], mirrored[phases]
            return samples

        with self._lock:
            return real_if_real(values, self._sum(*[sample] * self._sum.threads))

    # Plans do not pickle, so the operator is built again from its arguments.
    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self._rule), "threads": self._threads}

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        SingularIntegral.__init__(self, **arguments)
