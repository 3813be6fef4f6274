"""Convert a user's arrays and Python functions into terms."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np

from .._common.errors import InputError, about
from .._common.types import Array
from .._problem.term import Term, fill_tails

_SAMPLED_TIMES = 16


def python_term(name: str, given: object, variables: Sequence[str], x: Array, end: float) -> Term:
    """`given` as a term in `variables` on the nodes `x`. An array for the nonlinearity is the coefficient of rho."""
    if callable(given):
        return _of_function(_Function(name, given, variables, x), end)
    with about(name):
        values = _numbers(given, x.shape, "is").copy()
        if bad := _not_finite(values, x):
            raise InputError(f"contains {bad}. Give finite values.")
    if "rho" in variables:
        return Term.of_function(lambda rho, *_: values * rho, variables, unused=["t"], only_at_nodes=True)
    if "t" in variables:
        return Term.of_values(values if values.any() else 0.0)
    return Term.of_function(lambda _: values, variables, only_at_nodes=True)


def _numbers(result: object, shape: tuple[int, ...], verb: str) -> Array:
    try:
        values = np.asarray(result)
    except ValueError:  # ragged
        values = np.array(None)
    if values.dtype.kind not in "biufc":
        raise InputError(f"{verb} {type(result).__name__}, not numbers. Give an array with a value for each x.")
    if values.shape not in ((), shape):
        raise InputError(
            f"{verb} an array of shape {values.shape}, but x has shape {shape}. Give one value for each x; "
            "config.grid.x has the nodes."
        )
    values = values.astype(complex if values.dtype.kind == "c" else float, copy=False)
    return values if values.shape else np.full(shape, values)


def _not_finite(values: Array, x: Array) -> str | None:
    bad = np.flatnonzero(~np.isfinite(values))
    if not len(bad):
        return None
    node = bad[np.abs(x[bad]).argmin()]
    return f"a value that is not finite ({'NaN' if np.isnan(values[node]) else 'infinity'}) at x = {x[node]:.6g}"


def _argument_count(function: Callable[..., Any], variables: Sequence[str]) -> int:
    """How many variables to pass. A function may omit the last ones, or have other parameters with defaults."""
    if isinstance(function, np.ufunc):
        return function.nin
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return len(variables)
    for count, (parameter, name) in enumerate(zip(parameters, variables, strict=False)):
        if parameter.kind == parameter.VAR_POSITIONAL:
            return len(variables)
        if parameter.kind > parameter.VAR_POSITIONAL or (
            parameter.default is not parameter.empty and parameter.name != name
        ):
            return count
    return min(len(parameters), len(variables))


class _Function:
    """Wraps a user's function, and validates every result."""

    def __init__(self, name: str, function: Callable[..., Any], variables: Sequence[str], x: Array) -> None:
        self.variables, self.x = variables, x
        self.is_complex: bool | None = None  # until it has been sampled
        self._function = function
        self._argument_count = _argument_count(function, variables)
        self._signature = f"{name}({', '.join(variables)})"

    def unchecked(self, x: Array, t: object = 0.0, rho: object = 0.0) -> Array:
        known = {"x": x, "t": t, "rho": np.broadcast_to(rho, x.shape)}  # type: ignore[call-overload]
        try:
            with np.errstate(all="ignore"):  # cosh(x) overflows at far nodes; non-finite values are reported later
                result = self._function(*(known[name] for name in self.variables[: self._argument_count]))
        except Exception as error:
            raise InputError(
                f"{self._signature} raised {error!r}. It gets arrays of one shape, and t as a number."
            ) from error
        return _numbers(result, x.shape, f"{self._signature} returned")

    def __call__(self, *arguments: Any) -> Array:
        known = dict(zip(self.variables, arguments, strict=True))
        values = self.unchecked(**known)
        if not np.isfinite(values).all() and np.array_equal(known["x"], self.x):
            values = self._finite(values, known)
        if self.is_complex:
            return values.astype(complex, copy=False)
        if self.is_complex is None or values.dtype.kind != "c":
            return values
        if values.imag.any():
            raise InputError(f"{self._signature} was real at first, and is now complex. Add 0j to what it returns.")
        return values.real

    def _finite(self, values: Array, known: dict[str, Any]) -> Array:
        values = fill_tails(values)
        # A trial step that was too long can overflow. The integrator then tries a shorter one.
        is_overflow = "rho" in known and not (np.max(known["rho"]) < 1e30 and np.isnan(values).any())
        if not is_overflow and (bad := _not_finite(values, self.x)):
            when = f", t = {known['t']:.6g}" if "t" in known else ""
            raise InputError(f"{self._signature} returned {bad}{when}. Make it finite there.")
        return values


class _TimeProbe:
    """A substitute for t that raises on any use. A function that accepts it does not depend on t."""

    def _raise(self, *_: object) -> NoReturn:
        raise TypeError

    __bool__ = __eq__ = __ne__ = __str__ = __repr__ = __format__ = _raise


def _of_function(function: _Function, end: float) -> Term:
    """Sample the function, to find whether it depends on t, acts pointwise, and returns complex values."""
    x, variables = function.x, function.variables
    rho = np.linspace(0, 1e-3, len(x))
    values = function.unchecked(x, 0.0, rho)
    is_static = _agrees(values, lambda: function.unchecked(x, _TimeProbe(), rho))
    is_pointwise = _agrees(values[1::3], lambda: function.unchecked(x[1::3], 0.0, rho[1::3]))
    later = np.linspace(0, end, 0 if is_static else _SAMPLED_TIMES)
    function.is_complex = any(map(np.iscomplexobj, [values, *(function.unchecked(x, t, rho) for t in later)]))
    return Term.of_function(function, variables, ["t"] if is_static else [], only_at_nodes=not is_pointwise)


def _agrees(expected: Array, attempt: Callable[[], Array]) -> bool:
    try:
        return np.allclose(attempt(), expected, rtol=1e-12, atol=0, equal_nan=True)
    except InputError:
        return False
