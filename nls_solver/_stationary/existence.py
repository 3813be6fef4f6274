"""Reasons why no state of a given frequency exists."""

import numpy as np

from operators import Domain

from .._common.types import Array
from .._problem.problem import StationaryTarget
from .bands import lattice_bands
from .equation import NotFound, StationaryEquation
from .levels import continuum_edge

_LISTED_GAPS = 3
_MOST_CONTRAST = 1e13


def _is_repulsive(equation: StationaryEquation) -> bool:
    densities = np.geomspace(1e-6, 1e6, 13)
    return all(np.max(equation.sign * equation.g(np.full(equation.grid.shape, rho))) <= 0 for rho in densities)


def refuse_the_impossible(equation: StationaryEquation, target: StationaryTarget) -> None:
    """∫ Q̄ (H + ω − g) Q = 0 cannot hold if each of its terms has the sign of the dispersion."""
    is_linear_in_rho = equation.is_local and not equation.discrete.fields[0].nonlinearity.has_gain
    is_linear_in_rho &= equation.equation.fields[0].nonlinearity.degree <= 2
    if target.frequency is None or not is_linear_in_rho or not equation.dispersion.is_definite:
        return
    is_attractive = np.max(equation.sign * equation.g(np.ones(equation.grid.shape))) > 0
    if not is_attractive and (equation.sign * (equation.potential.real + target.frequency)).min() > 0:
        cause = _in_lattice(equation, target.frequency) or (
            "neither the nonlinearity nor the potential can bind a state of that frequency. Change the frequency, or "
            "the sign of the nonlinearity."
        )
        raise NotFound(f"none exists: {cause}")


def why_none_exists(equation: StationaryEquation, target: StationaryTarget, guess: Array | None) -> str | None:
    """After a search has failed: the cause and the remedy, if linear waves rule out a localised state."""
    if equation.has_gain and target.condition[0] != "balance" and not equation.is_driven:
        has_nonlinear_gain = np.iscomplexobj(equation.force(np.ones(len(equation.weights))))
        if has_nonlinear_gain or not equation.equation.has_real_dispersion:
            return "gain and loss fix the frequency and the mass of a state. Leave both out, and give stationary.guess."
    if not equation.is_local or target.condition[0] == "balance":
        return None
    may_fill_ring = equation.grid.domain is Domain.PERIODIC and (guess is None or equation.is_on_ring(guess))
    strength = np.abs(equation.g(np.ones(equation.grid.shape)))
    if not max(strength[0], strength[-1]) <= _MOST_CONTRAST * np.quantile(strength, 0.1) and strength.all():
        return (
            "the nonlinearity grows so fast with |x| that round-off at the outer nodes defeats the search. Set "
            'grid.kind = "isolated", with a grid.length at which it has grown no more than 1e10-fold.'
        )
    confines = max(strength[0], strength[-1]) > 3 * np.median(strength)  # then the tails are not linear waves
    if target.frequency is None or may_fill_ring or confines:
        return None
    if (edge := continuum_edge(equation)) is None:
        return _in_lattice(equation, target.frequency)
    if equation.sign * (target.frequency + edge) > 0:
        return None
    side = "above" if equation.sign > 0 else "below"
    return (
        f"linear waves of that frequency travel away, so no state is localised. Give a frequency {side} {0 - edge:.6g}."
    )


def _in_lattice(equation: StationaryEquation, frequency: float) -> str | None:
    if (
        equation.grid.dimensions > 1
        or not equation.dispersion.is_sum_of_laplacians
        or (period := equation.far_field.period) is None
    ):
        return None
    bands = lattice_bands(equation, period)
    gaps = ", ".join(f"{-upper:.6g} to {-lower:.6g}" for lower, upper in bands.gaps()[:_LISTED_GAPS])
    first_edge = -bands.edges[0, 0 if equation.sign > 0 else 1]
    outer_gap = f"{'above' if equation.sign > 0 else 'below'} {first_edge:.6g}"
    remedy = f"Give a frequency in a gap: {gaps}"
    if not _is_repulsive(equation):
        remedy += f", or {outer_gap}"
    for number, (lower, upper) in enumerate(bands.edges):
        if lower <= -frequency <= upper:
            return (
                f"the frequency lies outside the gaps of the lattice, in band {number}, where waves travel. {remedy}."
            )
    if (
        equation.sign * (frequency - first_edge) > 0
        and _is_repulsive(equation)
        and equation.far_field.is_perfect_lattice
    ):
        return (
            f"the frequency lies outside the gaps between bands, where alone this nonlinearity binds a state. {remedy}."
        )
    return None
