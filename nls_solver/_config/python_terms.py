"""Convert a user's arrays and Python functions into terms."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NoReturn

import numpy as np

from .._common.errors import InputError, about
from .._common.types import Array
from .._problem.term import Term, fill_tails

_SAMPLES = 16
_CALLS_PER_REPEAT = 64  # so that a function that is only rarely random is found too
_REPEAT_TOLERANCE = 1e-10  # threads and iterative solvers need not repeat their last digits


def python_term(name: str, given: object, variables: Sequence[str], x: Array, end: float) -> Term:
    """`given` as a term in `variables` on the nodes `x`. An array for the nonlinearity is the coefficient of rho."""
    if callable(given):
        function = _Function(name, given, variables, x)
        return _of_function(function, end) if "t" in variables else _of_profile(function)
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
        self._function, self._calls = function, 0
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

    def sample(self, t: object) -> Array:
        """A copy, since the function may reuse its buffer."""
        return self.unchecked(self.x, t, _sample_density(len(self.x))).copy()

    def check_repeated(self, first: Array, second: Array) -> None:
        scale = min(np.abs(first[np.isfinite(first)]).max(initial=0), 1)  # a trap's far values must not hide noise
        if not np.allclose(first, second, _REPEAT_TOLERANCE, _REPEAT_TOLERANCE * scale, equal_nan=True):
            raise InputError(
                f"{self._signature} returned different values for the same arguments, so it is random or depends on "
                "something else. Draw random numbers once, outside it; to change it, start a new evolve."
            )

    def __call__(self, *arguments: Any) -> Array:
        known = dict(zip(self.variables, arguments, strict=True))
        values = self.unchecked(**known)
        self._calls += 1
        if "t" in known and self._calls % _CALLS_PER_REPEAT == 0:
            values = values.copy()
            self.check_repeated(values, self.unchecked(**known))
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


def _sample_density(points: int) -> Array:
    """Small, and irregular, so that a derivative of it differs on a subset of the nodes."""
    return 1e-3 * (np.arange(points) ** 2 * 0.6180339887 % 1)


def _of_function(function: _Function, end: float) -> Term:
    """Sample the function, to find whether it repeats itself, depends on t, acts pointwise, and is complex."""
    x, times = function.x, np.linspace(0, end, _SAMPLES)
    values, is_complex = function.sample(0.0), False
    for t in times:  # in between it is called at another time, in case it remembers its last call
        later = function.sample(t)
        function.check_repeated(values, function.sample(0.0))
        function.check_repeated(later, function.sample(t))
        is_complex |= np.iscomplexobj(later)
    function.is_complex = is_complex
    is_static = _agrees(values, lambda: function.sample(_TimeProbe()))
    is_pointwise = _agrees(values[1::3], lambda: function.unchecked(x[1::3], 0.0, _sample_density(len(x))[1::3]))
    return Term.of_function(function, function.variables, ["t"] if is_static else [], only_at_nodes=not is_pointwise)


def _of_profile(function: _Function) -> Term:
    """An initial state may be random, so its first result is the state. It serves between the nodes if it repeats."""
    x = function.x
    values = function(x).copy()
    is_pointwise = all(_agrees(values[1::3], lambda: function(x)[1::3]) for _ in range(_SAMPLES))
    is_pointwise = is_pointwise and _agrees(values[1::3], lambda: fill_tails(function(x[1::3])))

    def profile(points: Array) -> Array:
        return values if np.array_equal(points, x) else function(points)

    return Term.of_function(profile, function.variables, only_at_nodes=not is_pointwise)


def while_unchanged(states: Iterable[tuple[float, Array]], *terms: Term) -> Iterator[tuple[float, Array]]:
    """Pass the states on, and refuse a function that the caller's loop changes between two of them."""
    functions = [each.value for term in terms for each in term.program if isinstance(each.value, _Function)]
    samples: list[tuple[_Function, float, Array]] = []
    for t, psi in states:
        for function, time, values in samples:
            function.check_repeated(values, function.sample(time))
        samples = [(function, t, function.sample(t)) for function in functions]
        yield t, psi


def _agrees(expected: Array, attempt: Callable[[], Array]) -> bool:
    try:
        return np.allclose(attempt(), expected, rtol=1e-12, atol=0, equal_nan=True)
    except InputError:
        return False
