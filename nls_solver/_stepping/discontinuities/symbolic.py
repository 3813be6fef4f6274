"""The times at which a formula in t jumps, has a kink, or may hide a pulse.

Sampling would miss a short pulse. But a pulse is a function of something slower, and lies where that has a root or
an extremum: exp(−u²) at the root of u, sin(t)^1000 at the extrema of sin t. So each operand is searched in turn,
from the inside out. Every rule is local in time, so the result up to any time does not depend on the end of the run.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ..._common.types import Array
from ..._problem.term import Instruction, Term

_MOST_PROBES = 16
_CELLS_PER_OCTAVE = 128
_MOST_SUBDIVISIONS = 8192
_RADIANS_PER_CELL = 0.7
_SECTIONS = np.linspace(0, 1, 17)
_CHUNK = 2**14

_LINEAR = ("+", "-", "*", "negate", "real", "imag", "conj")
_PERIODIC = ("sin", "cos", "tan", "airy", "noise")
_PERIODIC_IF_IMAGINARY = ("exp", "sinh", "cosh", "tanh", "sech")
_SINGULAR_AT_ZERO = ("heaviside", "sign", "abs", "sqrt", "log", "ln", "log10", "min", "max")
_SINGULAR_AT_ONE = ("asin", "arcsin", "acos", "arccos")


@dataclass
class Features:
    """What was found in the subexpression whose instructions are `program`."""

    program: list[Instruction]
    discontinuities: list[Array] = field(default_factory=list)  # where it may jump, or have a kink
    centres: list[Array] = field(default_factory=list)  # where it may have a pulse
    phases: list[Term] = field(default_factory=list)  # the arguments of its oscillating functions


def at_representative_nodes(formula: Term, points: int) -> Term:
    """Reduce a formula to a few functions of t alone, its probes.

    They are its values at evenly spread nodes, and where each subexpression in x alone is largest and smallest.
    """
    nodes = list(points * np.array([4, 1, 3, 5, 7]) // 8)
    for step in formula.program:
        if step.is_constant and np.ndim(step.value):
            size = np.nan_to_num(np.abs(step.value), posinf=0)
            nodes += [size.argmax(), size.argmin()]
    return formula.at_nodes(np.array(list(dict.fromkeys(nodes))[:_MOST_PROBES]))


def sample_times(unit: float, end: float) -> Array:
    """Times that are evenly spaced up to `unit` and within each octave above it, to a little beyond `end`."""
    octaves = unit * 2.0 ** np.arange(math.ceil(math.log2(end / unit + 4)) + 1)
    fractions = np.arange(_CELLS_PER_OCTAVE) / _CELLS_PER_OCTAVE
    times = np.concatenate(
        [unit * (np.append(-fractions[2:0:-1], fractions)), np.outer(octaves, 1 + fractions).ravel()]
    )
    return times[: np.searchsorted(times, end + 3 * unit) + 4]


def tabulate(formula: Term, times: Array) -> Array:
    """The formula's values, with a row for each probe and a column for each time."""
    return np.atleast_2d(formula(t=times) + np.zeros_like(times))


def find_features(formula: Term, times: Array) -> Features:
    stack: list[Features] = []
    for step in formula.program:
        operands = stack[len(stack) - step.arity :]
        del stack[len(stack) - step.arity :]
        found = Features([*(each for operand in operands for each in operand.program), step])
        for operand in operands:
            found.discontinuities += operand.discontinuities
            found.centres += operand.centres
            found.phases += operand.phases
        if step.arity and step.name not in _LINEAR:
            _examine_call(step.name, operands, found, times)
        stack.append(found)
    return stack[0]


def _examine_call(name: str, operands: list[Features], found: Features, times: Array) -> None:
    """Add to `found` the features that the function `name` makes of its operands."""
    first = Term(operands[0].program)
    if name in _PERIODIC:
        found.phases += [Term(each.program).then(np.real) for each in operands[:-1] or operands]  # not a seed
        return
    if name in ("min", "max"):
        arguments = [Term([*first.program, *operands[1].program, Instruction("-", 2, np.subtract)])]
    elif name in _SINGULAR_AT_ONE:
        arguments = [first.then(lambda u: 1 - u * u)]
    else:
        arguments = [Term(operand.program) for operand in (operands[1:] if name == "/" else operands)]
    power = operands[-1].program[0].value if name == "^" and len(operands[-1].program) == 1 else None
    is_singular = name in _SINGULAR_AT_ZERO + _SINGULAR_AT_ONE or (isinstance(power, float) and power % 1 != 0)

    for operand in arguments:
        if not operand.depends_on("t"):
            continue
        parts = [operand]
        if np.iscomplexobj(operand(t=times[:1])):
            parts = [operand.then(part) for part in (np.real, np.imag)]
            if name in _PERIODIC_IF_IMAGINARY or name == "^":
                found.phases.append(parts[1] if name == "^" else parts.pop())
        for part in parts:
            _search(part, _refined_times(times, found), is_singular, found)


def _refined_times(times: Array, found: Features) -> Array:
    """The `times` with the features found so far, subdivided to resolve every oscillation."""
    times = np.unique(np.concatenate([times, *found.discontinuities, *found.centres]))
    for phase in found.phases:
        needed = np.nan_to_num(np.abs(np.diff(tabulate(phase, times))).max(axis=0), posinf=0) / _RADIANS_PER_CELL
        counts = np.ceil(needed).clip(1, _MOST_SUBDIVISIONS).astype(int)
        cell = np.repeat(np.arange(len(counts)), counts)
        fraction = (np.arange(len(cell)) - (np.cumsum(counts) - counts)[cell]) / counts[cell]
        times = np.append(times[cell] + fraction * np.diff(times)[cell], times[-1])
    return times


def _search(operand: Term, times: Array, is_singular: bool, found: Features) -> None:
    for start in range(0, len(times) - 2, _CHUNK):
        part = times[start : start + _CHUNK + 2]
        extrema, touches_zero = _extrema(operand, part)
        roots, is_pole = _roots(operand, np.union1d(part, extrema))
        for points, is_discontinuity in ((extrema, touches_zero & is_singular), (roots, is_pole | is_singular)):
            found.discontinuities.append(points[is_discontinuity])
            found.centres.append(points[~is_discontinuity])


def _extrema(operand: Term, times: Array) -> tuple[Array, Array]:
    """The times of the operand's extrema, and whether the operand is zero there."""
    values = tabulate(operand, times)
    change = np.diff(values)
    before, after = change[:, :-1], change[:, 1:]
    is_above_round_off = abs(before - after) > 1e-12 * abs(values[:, 1:-1])
    rows, cells = np.nonzero((before != 0) & (np.sign(before) * after <= 0) & is_above_round_off)
    if not len(rows):
        return np.array([]), np.array([], bool)
    at_rows, sign, each = operand.at_nodes(rows), np.sign(before[rows, cells])[:, None], np.arange(len(rows))
    best = times[cells + 1]
    low, high = times[cells], times[cells + 2]
    for _ in range(10):
        # The best point so far stays among the samples, since it may be all that shows of a pulse.
        trial = np.hstack([_between(low, best, _SECTIONS[:-1:2]), _between(best, high, _SECTIONS[::2])])
        heights = sign * at_rows(t=trial)
        index = 1 + np.nan_to_num(heights[:, 1:-1], nan=-np.inf).argmax(axis=1)
        low, best, high = (trial[each, index + shift] for shift in (-1, 0, 1))
    return best, abs(heights[each, index]) <= 1e-8 * abs(before - after)[rows, cells]


def _roots(operand: Term, times: Array) -> tuple[Array, Array]:
    """The times at which the operand changes its sign, to round-off, and whether it does so through infinity."""
    values = tabulate(operand, times)
    rows, cells = np.nonzero(abs(np.diff(np.sign(values))) > 0)
    if not len(rows):
        return np.array([]), np.array([], bool)
    at_rows, sign, each = operand.at_nodes(rows), np.sign(values[rows, cells])[:, None], np.arange(len(rows))
    low, high = times[cells], times[cells + 1]
    for _ in range(12):
        trial = _between(low, high, _SECTIONS)
        sampled = at_rows(t=trial)
        has_changed = np.sign(sampled) != sign
        has_changed[:, -1] = True
        index = 1 + has_changed[:, 1:].argmax(axis=1)
        low, high = trial[each, index - 1], trial[each, index]
    return high, abs(sampled[each, index]) > 1e6 * abs(np.diff(values))[rows, cells]


def _between(low: Array, high: Array, fractions: Array) -> Array:
    return low[:, None] + (high - low)[:, None] * fractions
