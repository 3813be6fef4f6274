"""Convert a user's arrays and Python functions into terms."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any, NoReturn

import numpy as np

from operators import Grid

from .._common.errors import InputError, about, suggestion
from .._common.types import AXES, Array
from .._problem.grids import first_not_finite, is_radial
from .._problem.names import UNNAMED
from .._problem.term import DEGREES, Term, fill_tails, kind_of
from .fields import index_of

_SAMPLES = 16
_CALLS_PER_REPEAT = 64  # so that a function that is only rarely random is found too
_REPEAT_TOLERANCE = 1e-10  # threads and iterative solvers need not repeat their last digits


Points = Sequence[Array]  # the coordinates, which broadcast together


def by_field(name: str, given: object, fields: Sequence[str], grid: Grid) -> dict[str, Any]:
    """A dict names its fields, and a list or a stack of arrays has one for each. Anything else is for all of them."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        with about(name):
            return {fields[index_of(field, fields)]: each for field, each in given.items() if each is not None}
    is_list = isinstance(given, list | tuple) and len(given) != grid.shape[0]
    if UNNAMED in fields or not (is_list or getattr(given, "ndim", 0) > grid.ndim):
        return dict.fromkeys(fields, given)
    entries: Any = given
    if len(entries) != len(fields):
        raise InputError(f"{name} has {len(entries)} entries for {len(fields)} fields. Give a dict by their names.")
    return dict(zip(fields, entries, strict=True))


def python_term(
    name: str, given: object, variables: Sequence[str], grid: Grid, end: float, aliases: Mapping[str, str] | None = None
) -> Term:
    """`given` as a term in `variables`, where x stands for all the coordinates.

    An array for the nonlinearity is the coefficient of rho. A function may name the `aliases` as its parameters.
    """
    variables = [each for variable in variables for each in (AXES[: grid.ndim] if variable == "x" else [variable])]
    if callable(given):
        radius = {"r": "x"} if is_radial(grid) and set(aliases or ()) - {"response"} else {}
        function = _Function(name, given, variables, grid.coordinates, {**(aliases or {}), **radius})
        return _of_function(function, end) if "t" in variables else _of_profile(function)
    with about(name):
        values = np.array(_numbers(given, grid.shape, "is"), order="C")
        if bad := _not_finite(values, grid.coordinates):
            raise InputError(f"contains {bad}. Give finite values.")
    if "rho" in variables:
        return Term.of_function(lambda rho, *_: values * rho, variables, unused=["t"], only_at_nodes=True)
    if "t" in variables or (np.isscalar(given) and not values.any()):  # a plain 0 is meant, so no grid has missed it
        return Term.of_values(values if values.any() else 0.0)
    return Term.of_function(lambda *_: values, variables, only_at_nodes=True)


def _numbers(result: object, shape: tuple[int, ...], verb: str) -> Array:
    try:
        values = np.asarray(result)
    except ValueError:  # ragged
        values = np.array(None)
    if values.dtype.kind not in "biufc":
        raise InputError(f"{verb} {type(result).__name__}, not numbers. Give an array with a value for each x.")
    can_broadcast = values.ndim == len(shape) > 1 and all(a in (1, b) for a, b in zip(values.shape, shape, strict=True))
    if values.shape not in ((), shape) and not can_broadcast:
        raise InputError(
            f"{verb} an array of shape {values.shape}, but x has shape {shape}. Give one value for each x; "
            f"config.grid.{'x' if len(shape) == 1 else 'coordinates'} has the nodes."
        )
    values = values.astype(complex if values.dtype.kind == "c" else float, copy=False)
    return values if values.shape == shape else np.full(shape, values)


def _not_finite(values: Array, nodes: Points) -> str | None:
    if (point := first_not_finite(values, nodes)) is None:
        return None
    return f"a value that is not finite ({'NaN' if np.isnan(values).any() else 'infinity'}) at {point}"


def _are_equal(first: Points, second: Points) -> bool:
    return all(map(np.array_equal, first, second))


def _argument_count(function: Callable[..., Any], variables: Sequence[str]) -> int:
    """How many variables to pass. A function may omit the last ones, or have other parameters with defaults."""
    if isinstance(function, np.ufunc):
        return function.nin
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return len(variables)
    for count, (parameter, name) in enumerate(zip(parameters, variables, strict=False)):
        if name in AXES[1:] and parameter.name in ("t", "time"):
            raise InputError(f"takes {parameter.name} in the place of {name}. Give it the arguments in that order.")
        if parameter.kind == parameter.VAR_POSITIONAL:
            return len(variables)
        if parameter.kind > parameter.VAR_POSITIONAL or (
            parameter.default is not parameter.empty and parameter.name != name
        ):
            return count
    return min(len(parameters), len(variables))


def _arguments_by_name(function: Callable[..., Any], variables: Sequence[str], aliases: Mapping[str, str]) -> list[str]:
    """The variable for each parameter, if there is more to the state than rho. Else empty."""
    try:
        parameters = [
            each for each in inspect.signature(function).parameters.values() if each.kind < each.VAR_POSITIONAL
        ]
    except (TypeError, ValueError):
        return []
    known = {name: name for name in (*variables, *["rho"] * bool(aliases))} | dict(aliases)
    if isinstance(function, np.ufunc) or set(aliases) <= {"response"} - {each.name for each in parameters}:
        return []
    for each in parameters:
        if each.name not in known and each.default is each.empty:
            raise InputError(f"has the unknown parameter {each.name}. {suggestion(each.name, known)}")
    return [known[each.name] for each in takewhile(lambda each: each.name in known, parameters)]


class _Function:
    """Wraps a user's function, and validates every result."""

    def __init__(
        self,
        name: str,
        function: Callable[..., Any],
        variables: Sequence[str],
        nodes: Points,
        aliases: Mapping[str, str],
    ) -> None:
        self.nodes = nodes
        self.shape = np.broadcast_shapes(*(each.shape for each in nodes))
        self.is_complex: bool | None = None  # until it has been sampled
        self._function, self._calls = function, 0
        self._signature = f"{name}({', '.join(variables)})"
        with about(self._signature):
            by_name = _arguments_by_name(function, variables, aliases)
            self._arguments = by_name or variables[: _argument_count(function, variables)]
        self.variables = list(dict.fromkeys([*variables, *self._arguments]))

    def unchecked(self, points: Points, t: object = 0.0, **state: Any) -> Array:
        shape = points[0].shape
        if len(points) > 1:
            shape = np.broadcast_shapes(*(each.shape for each in points))
            points = [np.broadcast_to(each, shape) for each in points]
        known = dict(zip(AXES, points, strict=False), t=t) | {
            name: np.broadcast_to(values, shape) for name, values in state.items()
        }
        try:
            with np.errstate(all="ignore"):  # cosh(x) overflows at far nodes; non-finite values are reported later
                result = self._function(*(known[name] for name in self._arguments))
        except Exception as error:
            raise InputError(
                f"{self._signature} raised {error!r}. It gets arrays of one shape, and t as a number."
            ) from error
        return _numbers(result, shape, f"{self._signature} returned")

    def sample(self, t: object) -> Array:
        """A copy, since the function may reuse its buffer."""
        return self.unchecked(self.nodes, t, **self.sample_state()).copy()

    def sample_state(self) -> dict[str, Array]:
        density, names = _sample_density(self.shape), (name for name in self.variables if kind_of(name) in DEGREES)
        return {name: (1 + 1j) * density if kind_of(name) == "psi" else density for name in names}

    def check_repeated(self, first: Array, second: Array) -> None:
        scale = min(np.abs(first[np.isfinite(first)]).max(initial=0), 1)  # a trap's far values must not hide noise
        if not np.allclose(first, second, _REPEAT_TOLERANCE, _REPEAT_TOLERANCE * scale, equal_nan=True):
            raise InputError(
                f"{self._signature} returned different values for the same arguments, so it is random or depends on "
                "something else. Draw random numbers once, outside it; to change it, start a new evolve."
            )

    def __call__(self, *arguments: Any) -> Array:
        known = dict(zip(self.variables, arguments, strict=True))
        points = [known.pop(axis) for axis in AXES[: len(self.nodes)]]
        values = self.unchecked(points, **known)
        self._calls += 1
        if "t" in known and self._calls % _CALLS_PER_REPEAT == 0:
            values = values.copy()
            self.check_repeated(values, self.unchecked(points, **known))
        if not np.isfinite(values).all() and _are_equal(points, self.nodes):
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
        sizes = [np.abs(each).max() for name, each in known.items() if name != "t"]
        is_overflow = bool(sizes) and not (all(size < 1e30 for size in sizes) and np.isnan(values).any())
        if not is_overflow and (bad := _not_finite(values, self.nodes)):
            when = f", t = {known['t']:.6g}" if "t" in known else ""
            raise InputError(f"{self._signature} returned {bad}{when}. Make it finite there.")
        return values


class _TimeProbe:
    """A substitute for t that raises on any use. A function that accepts it does not depend on t."""

    def _raise(self, *_: object) -> NoReturn:
        raise TypeError

    __bool__ = __eq__ = __ne__ = __str__ = __repr__ = __format__ = _raise


def _sample_density(shape: tuple[int, ...]) -> Array:
    """Small, and irregular, so that a derivative of it differs on a subset of the nodes."""
    return 1e-3 * (np.arange(np.prod(shape)) ** 2 * 0.6180339887 % 1).reshape(shape)


def _thinned(values: Array) -> Array:
    """At every third node of each axis."""
    return values[tuple(slice(1, None, 3) if length > 1 else slice(None) for length in values.shape)]


def _of_function(function: _Function, end: float) -> Term:
    """Sample the function, to find whether it repeats itself, depends on t, acts pointwise, and is complex."""
    times = np.linspace(0, end, _SAMPLES)
    values, is_complex = function.sample(0.0), False
    for t in times:  # in between it is called at another time, in case it remembers its last call
        later = function.sample(t)
        function.check_repeated(values, function.sample(0.0))
        function.check_repeated(later, function.sample(t))
        is_complex |= np.iscomplexobj(later)
    function.is_complex = is_complex
    is_static = _agrees(values, lambda: function.sample(_TimeProbe()))
    nodes = list(map(_thinned, function.nodes))
    state = {name: _thinned(each) for name, each in function.sample_state().items()}
    is_pointwise = _agrees(_thinned(values), lambda: function.unchecked(nodes, 0.0, **state))
    return Term.of_function(function, function.variables, ["t"] if is_static else [], only_at_nodes=not is_pointwise)


def _of_profile(function: _Function) -> Term:
    """An initial state may be random, so its first result is the state. It serves between the nodes if it repeats."""
    nodes = function.nodes
    values = np.array(function(*nodes), order="C")
    is_pointwise = all(_agrees(_thinned(values), lambda: _thinned(function(*nodes))) for _ in range(_SAMPLES))
    is_pointwise = is_pointwise and _agrees(_thinned(values), lambda: fill_tails(function(*map(_thinned, nodes))))

    def profile(*points: Array) -> Array:
        return values if _are_equal(points, nodes) else function(*points)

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
