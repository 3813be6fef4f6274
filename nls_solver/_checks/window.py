"""Trouble that releasing waves would hide: a soliton that leaves the window, or waves that should have come back."""

import numpy as np

from .._common.types import ENERGY_RELEASED, MASS_RELEASED, Array, RunState
from .._setup.discrete_problem import Model

_HUMP_EDGE = 0.4  # a hump reaches as far as its modulus stays above this share of its top
_FAINTEST = 0.01  # of the highest modulus
_BOUND = 2  # for a soliton the nonlinear frequency is about eight times the dispersive one, and for radiation far less


def escaped_soliton(model: Model, state: RunState) -> str | None:
    """A warning if a hump outside the window is held together by the nonlinearity."""
    x, size = model.grid.x, np.abs(state.psi)
    low, high = model.grid.xlim or (-np.inf, np.inf)
    is_top = (size > np.roll(size, 1)) & (size >= np.roll(size, -1)) & (size > _FAINTEST * size.max())
    for side in (x < low, x > high):
        tops = np.flatnonzero(is_top & side)
        if len(tops) and _is_soliton(model, state, top := tops[size[tops].argmax()]):
            event = f"has left the window by t = {state.t:.6g}" if state.t else "starts outside the window"
            return (
                f"a soliton {event}: it has height {size[top]:.3g} at x = {x[top]:.4g}. Out there it is released like "
                f"any wave. To follow it, widen grid.window, with a larger grid.scale and more grid.points."
            )
    return None


def _is_soliton(model: Model, state: RunState, top: int) -> bool:
    size = np.abs(state.psi)
    gaps = np.flatnonzero(size < _HUMP_EDGE * size[top])
    after = int(np.searchsorted(gaps, top))
    if after in (0, len(gaps)):
        return False
    hump = slice(gaps[after - 1], gaps[after] + 1)
    mean, spread = _wavenumbers(model.grid.x[hump], state.psi[hump])
    frequency = model.problem.equation.dispersion.frequency
    dispersive = (frequency(mean + spread) + frequency(mean - spread)) / 2 - frequency(mean)  # in its own frame
    g = model.equation.nonlinearity.at
    nonlinear = np.broadcast_to(g(size**2, state.t) - g(np.zeros_like(size), state.t), size.shape)[top].real
    return bool(abs(nonlinear) > _BOUND * abs(dispersive))


def _wavenumbers(x: Array, psi: Array) -> tuple[float, float]:
    """The mean and the standard deviation of a hump's wavenumber."""
    spacing = np.diff(x)
    gradient = np.log(psi[1:] / psi[:-1]) / spacing  # ψ′/ψ
    mass = np.abs(psi[1:] * psi[:-1]) * spacing
    mean = np.average(gradient.imag, weights=mass)
    return float(mean), float(np.sqrt(np.average(np.abs(gradient - 1j * mean) ** 2, weights=mass)))


def confined_waves(model: Model, state: RunState, least_mass: float) -> str | None:
    """A warning if the potential beyond the window is too high for the released waves to have got away."""
    released = state.total(MASS_RELEASED)
    if released <= least_mass or model.problem.equation.potential.is_zero:
        return None
    x = model.grid.x
    low, high = model.grid.xlim or (-np.inf, np.inf)
    sign = model.problem.equation.dispersion.sign
    height = sign * np.broadcast_to(model.equation.potential.at(state.t).real, x.shape)
    mean_energy = sign * state.total(ENERGY_RELEASED) / released
    outwards = height[x < low][::-1], height[x > high]
    # A potential that only falls outwards sends nothing back, however high it is.
    if not any(len(side) and side.max() > max(mean_energy, side[0]) for side in outwards):
        return None
    return (
        f"by t = {state.t:.6g} waves were released that equation.potential would have sent back from beyond the "
        "window. Remove grid.window, or widen it to hold the place where they turn."
    )


def may_release(model: Model, state: RunState) -> bool:
    """Whether the solution's core is near the centre, and the potential is flat where a window would release waves."""
    x, reach = model.grid.x, model.grid.extent / 2
    if abs(x[np.abs(state.psi).argmax()]) > 0.8 * reach:
        return False
    potential = np.broadcast_to(model.equation.potential.at(state.t), x.shape)
    sides = (potential[x < -reach], potential[x > reach])
    return all(np.abs(side - side[:1]).max(initial=0) * model.problem.end < 0.1 for side in sides)
