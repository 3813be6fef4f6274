"""Compiled loops, which take the place of a few NumPy statements and round exactly as those do.

So a computation may switch to them at any moment, and its result does not show whether it did.
"""

import warnings
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}  # no fast-math flag, which would change the rounding


class Loop:
    """A decorator for a loop that Numba can compile. It is the low-level means by which the solver speeds up long runs.

    Parameters
    ----------
    function : callable
        The loop. It must give the same bits as the NumPy statements that it replaces.

    Attributes
    ----------
    compiled : callable or None
        The compiled function, while compiled loops are in use.

    Examples
    --------
    >>> from operators import Loop
    >>> Loop.use_compiled(False)
    False
    """

    _all: ClassVar[list["Loop"]] = []
    _helpers: ClassVar[list[Callable[..., Any]]] = []
    _are_in_use: ClassVar[bool] = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.compiled: Callable[..., Any] | None = None
        Loop._all.append(self)
        Loop.use_compiled(Loop._are_in_use)

    @cached_property
    def _dispatcher(self) -> Any:
        return _numba().njit(cache=True, **_OPTIONS)(self._function)

    def _call(self, *arguments: Any) -> Any:
        try:
            return self._dispatcher(*arguments)
        except Exception:  # Numba's files cannot be read or written, which must not end a run
            self._dispatcher = _numba().njit(**_OPTIONS)(self._function)
            return self._dispatcher(*arguments)

    @staticmethod
    def use_compiled(wanted: bool = True) -> bool:
        """Switch all loops in this process, and return whether they are now compiled. That needs the extra "fast".

        Loading Numba takes under a second. Each loop is compiled at its first call, and kept on disk.
        """
        Loop._are_in_use = wanted and _numba() is not None
        while Loop._are_in_use and Loop._helpers:
            _numba().extending.register_jitable(error_model="numpy")(Loop._helpers.pop())
        for loop in Loop._all:
            loop.compiled = loop._call if Loop._are_in_use else None
        return Loop._are_in_use

    @staticmethod
    def helper(function: _Function) -> _Function:
        """A decorator for a function that loops call. It must be in their own file, whose date renews the cache."""
        Loop._helpers.append(function)
        return function

    @staticmethod
    def product(a: complex, b: complex) -> complex:
        """a·b as NumPy rounds it in arrays, with fused multiply-adds. Loops use it in place of `*`."""
        real = Fraction(a.real) * Fraction(b.real) - Fraction(a.imag * b.imag)
        return complex(real, Fraction(a.real) * Fraction(b.imag) + Fraction(a.imag * b.real))


def _numpy_fuses_products() -> bool:
    """It does on any processor with fused multiply-adds."""
    a, b = np.exp(1j * np.arange(2 * 19)).reshape(2, -1)
    return (a * b).tolist() == list(map(Loop.product, a.tolist(), b.tolist()))


@cache
def _numba() -> Any:
    """The module, if it is installed and can match NumPy's rounding here."""
    if not _numpy_fuses_products():
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            import numba.extending
    except (ImportError, OSError):  # also if it does not suit this NumPy
        return None

    def fused(_context: Any, _a: Any, _b: Any, _c: Any) -> tuple[Any, Any]:
        return numba.float64(*[numba.float64] * 3), lambda _, builder, _signature, operands: builder.fma(*operands)

    fma: Any = numba.extending.intrinsic(fused)

    @numba.extending.overload(Loop.product)
    def product(a, b):  # type: ignore[no-untyped-def]  # Numba wants the same signature in both functions
        return lambda a, b: complex(fma(a.real, b.real, -(a.imag * b.imag)), fma(a.real, b.imag, a.imag * b.real))

    return numba
