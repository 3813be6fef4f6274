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
    """Of one operand, whose instructions are `program`."""

    program: list[Instruction]
    breaks: list[Array] = field(default_factory=list)  # where it may jump, or have a kink
    centres: list[Array] = field(default_factory=list)  # where it may have a pulse
    phases: list[Term] = field(default_factory=list)  # of what oscillates in it


def lattice(unit: float, end: float) -> Array:
    """Evenly spaced times up to `unit`, and then in each doubling of it, to a little beyond `end`."""
    octaves = unit * 2.0 ** np.arange(math.ceil(math.log2(end / unit + 4)) + 1)
    shares = np.arange(_CELLS_PER_OCTAVE) / _CELLS_PER_OCTAVE
    times = np.concatenate([unit * (np.append(-shares[2:0:-1], shares)), np.outer(octaves, 1 + shares).ravel()])
    return times[: np.searchsorted(times, end + 3 * unit) + 4]


def table(formula: Term, times: Array) -> Array:
    """A row for each node that the formula is at, and a column for each time."""
    return np.atleast_2d(formula(t=times) + np.zeros_like(times))


def find_features(formula: Term, times: Array) -> Features:
    stack: list[Features] = []
    for step in formula.program:
        operands = stack[len(stack) - step.arity :]
        del stack[len(stack) - step.arity :]
        found = Features([*(each for operand in operands for each in operand.program), step])
        for operand in operands:
            found.breaks += operand.breaks
            found.centres += operand.centres
            found.phases += operand.phases
        if step.arity and step.name not in _LINEAR:
            _examine_call(step.name, operands, found, times)
        stack.append(found)
    return stack[0]


def _examine_call(name: str, operands: list[Features], found: Features, times: Array) -> None:
    first = Term(operands[0].program)
    if name in _PERIODIC:
        found.phases.append(first.then(np.real))
        return
    if name in ("min", "max"):
        watched = [Term([*first.program, *operands[1].program, Instruction("-", 2, np.subtract)])]
    elif name in _SINGULAR_AT_ONE:
        watched = [first.then(lambda u: 1 - u * u)]
    else:
        watched = [Term(operand.program) for operand in (operands[1:] if name == "/" else operands)]
    power = operands[-1].program[0].value if name == "^" and len(operands[-1].program) == 1 else None
    is_singular = name in _SINGULAR_AT_ZERO + _SINGULAR_AT_ONE or (isinstance(power, float) and power % 1 != 0)

    for operand in watched:
        if not operand.depends_on("t"):
            continue
        parts = [operand]
        if np.iscomplexobj(operand(t=times[:1])):
            parts = [operand.then(part) for part in (np.real, np.imag)]
            if name in _PERIODIC_IF_IMAGINARY or name == "^":
                found.phases.append(parts[1] if name == "^" else parts.pop())
        for part in parts:
            _search(part, _samples(times, found), is_singular, found)


def _samples(times: Array, found: Features) -> Array:
    """The lattice, with the landmarks so far, and fine enough for every oscillation."""
    times = np.unique(np.concatenate([times, *found.breaks, *found.centres]))
    for phase in found.phases:
        turns = np.nan_to_num(np.abs(np.diff(table(phase, times))).max(axis=0), posinf=0) / _RADIANS_PER_CELL
        counts = np.ceil(turns).clip(1, _MOST_SUBDIVISIONS).astype(int)
        cell = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(cell)) - (np.cumsum(counts) - counts)[cell]) / counts[cell]
        times = np.append(times[cell] + share * np.diff(times)[cell], times[-1])
    return times


def _search(operand: Term, times: Array, is_singular: bool, found: Features) -> None:
    for start in range(0, len(times) - 2, _CHUNK):
        part = times[start : start + _CHUNK + 2]
        extrema, touches_zero = _extrema(operand, part)
        roots, is_pole = _roots(operand, np.union1d(part, extrema))
        for points, is_break in ((extrema, touches_zero & is_singular), (roots, is_pole | is_singular)):
            found.breaks.append(points[is_break])
            found.centres.append(points[~is_break])


def _extrema(operand: Term, times: Array) -> tuple[Array, Array]:
    """Their times, and whether the operand is zero there."""
    values = table(operand, times)
    change = np.diff(values)
    before, after = change[:, :-1], change[:, 1:]
    is_turn = (before != 0) & (np.sign(before) * after <= 0) & (abs(before - after) > 1e-12 * abs(values[:, 1:-1]))
    rows, cells = np.nonzero(is_turn)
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
    values = table(operand, times)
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


def _between(low: Array, high: Array, shares: Array) -> Array:
    return low[:, None] + (high - low)[:, None] * shares
