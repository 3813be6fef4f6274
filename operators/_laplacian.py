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
    """(−Δ)^{α/2} at the nodes of a grid, in O(N log N).

    On a `MappedGrid`, `method` is one of:

    - "galerkin": self-adjoint and positive, for functions that decay. 0 < α ≤ 4. Use it for time stepping.
    - "spectral": the most accurate values, also where the limits at ±∞ are not zero. 0 < α ≤ 4.
    - "convolution": the published method, of second order in `refinement` (r, default 8). 0 < α < 2, α ≠ 1.

    On a `PeriodicGrid` the first two are both the Fourier multiplier |k|^α, and on an `IsolatedGrid` that multiplier
    corrected for the images. `threads` defaults to the cores available, and is used only where it pays.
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
        self._busy = threading.Lock()

    def __call__(self, u: ArrayLike) -> Array:
        """The image of `u`, given at `grid.x`, as a new array. It is real if `u` is."""
        values = finite_array("u", u, self._shape)
        if failure := self._operator.check_decay(values):
            raise ValueError(failure)
        with self._busy:
            return real_if_real(values, self._operator(values))

    def from_integrand(self, f: Callable[[Array], ArrayLike]) -> Array:
        """The image at `grid.x` of the u for which f(s) = sin s · u_ss + 2 cos s · u_s, where x = L cot s.

        For method "convolution" only. `f` is called on arrays of s, several times if the grid is large.
        """
        if not callable(f):
            raise TypeError("f must be a function of s; for samples of it, use SingularIntegral")
        with self._busy:
            return self._operator.from_integrand(f)

    # Plans do not pickle, so the operator is built again from its arguments.
    def __getstate__(self) -> dict[str, Any]:
        return self._arguments

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        FractionalLaplacian.__init__(self, **arguments)
