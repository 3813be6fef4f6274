"""A term in t, reduced to a few functions of t alone that show what it does."""

import numpy as np

from ..._common.types import Array
from ..._problem.term import OPAQUE, Library, Term

_MOST_PROBES = 16
_MOST_NODES = 256
_PARTS = np.array([1, 4, 6, 8, 10, 12, 15])  # in sixteenths of the grid; a trap would drown the rest at its far nodes


def probed(term: Term, x: Array, library: Library, end: float) -> Term:
    """Takes a list of times, and gives a row for each probe. Every variable of `term` but x and t is given."""
    if term.calls(OPAQUE):
        return _by_means(term, x, end)
    return _at_telling_nodes(term.bind(library, x=x), len(x))


def _at_telling_nodes(formula: Term, points: int) -> Term:
    """Spread over the grid, and where each part that depends on x alone is largest and smallest."""
    nodes = list(points * np.array([4, 1, 3, 5, 7]) // 8)
    for step in formula.program:
        if step.is_constant and np.ndim(step.value):
            size = np.nan_to_num(np.abs(step.value), posinf=0)
            nodes += [size.argmax(), size.argmin()]
    return formula.at_nodes(np.array(list(dict.fromkeys(nodes))[:_MOST_PROBES]))


def _by_means(term: Term, x: Array, end: float) -> Term:
    """A Python function is called at one time after another, and only within the run."""
    nodes = x[:: -(-len(x) // _MOST_NODES)] if term.is_known_between_nodes else x
    formula = Term(term.bind(x=nodes).program)  # without filling its tails, which belong to the whole grid
    bounds = np.unique(len(nodes) * _PARTS // 16)

    def means(times: Array) -> Array:
        sums = np.array([np.add.reduceat(formula(t=t), bounds) for t in times.clip(0, end)]).reshape(-1, len(bounds))
        return (sums[:, :-1] / np.diff(bounds)).T

    return Term.of_function(means, ["t"])
