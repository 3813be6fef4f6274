"""A guess u(r) e^{imθ} on the full plane, as a problem on a radial grid, where the search cannot break it up."""

from dataclasses import replace

import numpy as np

from operators import RadialGrid

from .._common.types import Array
from .._problem.problem import Equation, Field
from .._problem.symbols import along_x
from .equation import StationaryEquation
from .invariance import is_isotropic, keeps_phases
from .measures import modulus

_POINTS = 128
_ROUND = 0.02  # the fraction of the norm that may have another charge
_ANGLES = np.linspace(0, 2 * np.pi, 64, endpoint=False)


def radial_vortex(equation: StationaryEquation, guess: Array) -> tuple[StationaryEquation, Array] | None:
    """The radial equation and u, if the guess is a vortex about the origin and rotations keep the equation."""
    grid, fields = equation.grid, zip(equation.equation.fields, equation.libraries, strict=True)
    if grid.ndim != 2 or not np.iscomplexobj(guess) or not keeps_phases(equation, np.ones(len(equation.fields))):
        return None
    if not all(is_isotropic(field, library, (0, 1), grid.lines[0].extent / 4) for field, library in fields):
        return None
    if any(power.axis is not None for field in equation.fields for power in field.dispersion.powers):
        return None
    x, y = grid.coordinates
    radius = np.hypot(x, y).ravel()[modulus(grid, guess).argmax()]
    if not radius:
        return None
    ring = [radius * np.cos(_ANGLES), radius * np.sin(_ANGLES)]
    power = (np.abs(np.fft.fft([grid.resample(each, *ring) for each in equation.shaped(guess)])) ** 2).sum(axis=0)
    charge = round(np.fft.fftfreq(len(_ANGLES), 1 / len(_ANGLES))[np.argmax(power)])
    if not 0 < abs(charge) <= len(_ANGLES) // 4:
        return None
    on_axis = Equation(tuple(map(radial_field, equation.equation.fields)))
    radial = StationaryEquation(RadialGrid(_POINTS, 2 * radius, 2, charge), on_axis, equation.libraries)
    ray = [radial.grid.x, 0 * radial.grid.x]
    profile = np.ravel([grid.resample(each, *ray) for each in equation.shaped(guess)])
    if equation.mass(on_plane(radial, profile, equation) - guess) > _ROUND**2 * equation.mass(guess):
        return None
    profile = profile * np.exp(-1j * np.angle(profile[np.abs(profile).argmax()]))
    return radial, profile.real.copy() if radial.mass(profile.imag) < _ROUND**2 * radial.mass(profile) else profile


def radial_field(field: Field) -> Field:
    """Its terms as functions of x and kx alone, which a radial grid takes as r and k."""
    potential, nonlinearity, source = (term.given(y=np.float64(0), z=np.float64(0)) for term in field.terms)
    field = replace(field, dispersion=field.dispersion.along_x(), response=field.response and along_x(field.response))
    return replace(field, potential=potential, nonlinearity=nonlinearity, source=source)


def on_plane(radial: StationaryEquation, values: Array, plane: StationaryEquation) -> Array:
    x, y = plane.grid.coordinates
    turn = np.exp(1j * radial.grid.settings["charge"] * np.arctan2(y, x))
    return np.ravel(radial.grid.interpolate(radial.shaped(values), np.hypot(x, y)) * turn)
