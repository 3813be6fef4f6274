"""The public fractional Laplacian: it checks its arguments, and asks the grid for an operator."""

import threading
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from ._arguments import Array, count, finite_array, number_above, real_if_real
from ._fft.threads import thread_count
from ._grid import Grid

_METHODS = ("galerkin", "spectral", "convolution")


class FractionalLaplacian:
    """The fractional Laplacian (−Δ)^{α/2} at the nodes of a grid, on the line in O(N log N) operations.

    It can be pickled, and shared between threads.

    Parameters
    ----------
    grid : Grid
        Where the functions are sampled.
    alpha : float
        The order, 0 < α ≤ 4.
    method : {"galerkin", "spectral", "convolution"}, optional
        On a `MappedGrid`:

        - "galerkin" is self-adjoint and positive, for functions that decay. Use it for time stepping.
        - "spectral" is the most accurate, and allows limits at ±∞ that are not zero.
        - "convolution" is the published method, of second order in `refinement`. It needs α < 2 and α ≠ 1.

        On the mapped plane or space the first two are the same, for functions that decay, and cost O(N^{d+1}).
        On a `PeriodicGrid` the first two are both the Fourier multiplier |k|^α.
        On an `IsolatedGrid` they are that multiplier, corrected for the periodic images.
    refinement : int, optional
        For "convolution" only: the quadrature has 2 × refinement subintervals for each node. The default is 8.
    threads : int, optional
        The most threads to use. The default is `thread_count()`.

    Raises
    ------
    TypeError, ValueError
        If an argument is invalid, or the method does not apply to this grid or order.

    Examples
    --------
    >>> import numpy as np
    >>> from operators import FractionalLaplacian, MappedGrid
    >>> grid = MappedGrid(points=32, scale=1.0)
    >>> np.allclose(FractionalLaplacian(grid, alpha=1)(1 / (1 + grid.x**2)), (1 - grid.x**2) / (1 + grid.x**2) ** 2)
    True
    """

    def __init__(
        self,
        grid: Grid,
        alpha: float,
        method: str = "galerkin",
        refinement: int | None = None,
        *,
        threads: int | None = None,
    ) -> None:
        if not isinstance(grid, Grid):
            raise TypeError(f"grid must be a Grid, such as a MappedGrid or a PeriodicGrid, not {type(grid).__name__}")
        alpha = number_above("alpha", alpha, 0)
        if alpha > 4:
            raise ValueError(f"alpha must lie in (0, 4], not {alpha}")
        if method not in _METHODS:
            raise ValueError(f"method must be one of {', '.join(_METHODS)}, not {method!r}")
        if refinement is not None:
            refinement = count("refinement", refinement)
            if method != "convolution":
                raise ValueError(f'refinement belongs to method "convolution"; leave it out for "{method}"')
        self._arguments = dict(grid=grid, alpha=alpha, method=method, refinement=refinement, threads=threads)
        self._shape = grid.shape
        self._operator = grid.operator(alpha, method, refinement, thread_count(threads))
        self._lock = threading.Lock()

    def __call__(self, u: ArrayLike) -> Array:
        """Apply the operator.

        Parameters
        ----------
        u : array_like, of the grid's shape
            A function at the nodes, real or complex.

        Returns
        -------
        ndarray
            (−Δ)^{α/2} u at the nodes, as a new array. It is real if `u` is.

        Raises
        ------
        ValueError
            If `u` has the wrong shape, is not finite, or does not decay as the method requires.
        """
        values = finite_array("u", u, self._shape)
        if message := self._operator.check_decay(values):
            raise ValueError(message)
        with self._lock:
            return real_if_real(values, self._operator(values))

    def from_integrand(self, f: Callable[[Array], ArrayLike]) -> Array:
        """Apply the "convolution" method to a function whose derivatives are known.

        Parameters
        ----------
        f : callable
            f(s) = sin s · u_ss + 2 cos s · u_s, where x = L cot s.
            It is called on arrays of s, several times if the grid is large.

        Returns
        -------
        ndarray
            (−Δ)^{α/2} u at `grid.x`. It is real if `f` is.

        Raises
        ------
        ValueError
            If the method is not "convolution", or the values of `f` are not finite or have the wrong shape.
        """
        if not callable(f):
            raise TypeError("f must be a function of s; for samples of it, use SingularIntegral")
        with self._lock:
            return self._operator.from_integrand(f)

    # Plans do not pickle, so the operator is built again from its arguments.
    def __getstate__(self) -> dict[str, Any]:
        return self._arguments

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        FractionalLaplacian.__init__(self, **arguments)
