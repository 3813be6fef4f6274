"""A plain Fourier solver for honesty_fields.py. Python evaluates the formulas, so it shares nothing with the solver."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from honesty import RIGHT, sech
from scipy import fft

FUNCTIONS = {name: getattr(np, name) for name in ("exp", "cos", "sin", "tanh", "sqrt", "conj", "abs")}
DEFAULTS = {"dispersion": 0.5, "symbol": 0, "potential": 0, "nonlinearity": "rho", "source": 0, "initial": 0}


@cache
def compiled(formula):
    return compile(str(formula).replace("^", "**"), "formula", "eval")


def evaluate(field, key, variables):
    return eval(compiled((DEFAULTS | field)[key]), FUNCTIONS | {"sech": sech, "i": 1j}, variables)


def wavenumbers(*axes):
    mesh = np.ix_(*axes)
    return dict(zip(("kx", "ky"), mesh, strict=False)) | {"k": np.sqrt(sum(k**2 for k in mesh))}


def frequency(field, modes):
    power = modes["k"] ** field["alpha"] if "alpha" in field else 0 * modes["k"]
    return evaluate(field, "dispersion", {}) * power + evaluate(field, "symbol", modes)


class Box:
    def __init__(self, dimensions, length, points):
        self.x, self.k = length * (np.arange(points) / points - 0.5), 2 * np.pi * fft.fftfreq(points, length / points)
        self.mesh = dict(zip("xy", np.ix_(*[self.x] * dimensions), strict=False))
        self.modes = wavenumbers(*[self.k] * dimensions)
        self.axes = tuple(range(-dimensions, 0))

    def spectrum(self, arrays):
        return fft.fftn([each + np.zeros(self.modes["k"].shape) for each in arrays], axes=self.axes)

    def values(self, spectrum):
        return fft.ifftn(spectrum, axes=self.axes)


@dataclass(frozen=True)
class Solution:
    box: Box
    history: np.ndarray  # the spectra of the fields at several times, of which the last is the end

    def __call__(self, *axes):
        values = self.history[-1]
        for positions in axes:
            waves = np.exp(1j * np.outer(self.box.k, np.ravel(positions) - self.box.x[0])) / len(self.box.k)
            values = np.tensordot(values, waves, (1, 0))
        return values

    def _extent(self, arrays, coordinate, level):
        """On each axis, how far any field ever exceeds this fraction of its own peak at that time."""
        size = abs(arrays)
        places = np.nonzero(size > level * size.max(axis=self.box.axes, keepdims=True))[2:]
        return np.array([abs(coordinate[each]).max() for each in places])

    def reach(self, level, derivatives=0):
        return self._extent(self.box.values(self.history * self.box.modes["k"] ** derivatives), self.box.x, level)

    def wavenumber(self, level):
        return self._extent(self.history, self.box.k, level)


def runge_kutta(fields, end, box, steps):
    """The classical method, with the symbols in an integrating factor."""
    filters = {name: evaluate(field, "response", box.modes) for name, field in fields.items() if "response" in field}

    def slope(t, spectrum):
        psi = dict(zip(fields, box.values(spectrum), strict=True))
        shared = box.mesh | psi | {"t": t} | {f"rho_{name}": abs(values) ** 2 for name, values in psi.items()}
        for name, symbol in filters.items():
            shared[f"response_{name}"] = box.values(symbol * box.spectrum([shared[f"rho_{name}"]]))[0].real
        terms = []
        for name, field in fields.items():
            own = shared | {"psi": psi[name], "rho": shared[f"rho_{name}"], "response": shared.get(f"response_{name}")}
            factor = evaluate(field, "potential", own) - evaluate(field, "nonlinearity", own)
            terms.append(factor * psi[name] + evaluate(field, "source", own))
        return -1j * box.spectrum(terms)

    h, u = end / steps, box.spectrum([evaluate(field, "initial", box.mesh) for field in fields.values()])
    half = np.exp(-0.5j * h * np.array([frequency(field, box.modes) for field in fields.values()]))
    history = [u]
    for step in range(steps):
        a, u = half * slope(step * h, u), half * u
        b = slope((step + 0.5) * h, u + h / 2 * a)
        c = slope((step + 0.5) * h, u + h / 2 * b)
        d = slope((step + 1) * h, half * (u + h * c))
        u = half * (u + h / 6 * (a + 2 * b + 2 * c)) + h / 6 * d
        if (steps - 1 - step) % max(steps // 8, 1) == 0:
            history.append(u)
    return Solution(box, np.array(history))


def converged(solve, dimensions, length, points, steps, within, is_ring=False):
    """Refine the box, the spacing and the step together, until the change is a twentieth of the error that counts."""
    probes, previous = [np.linspace(-within, within, 121)] * dimensions, np.inf
    for level in range(5):
        box = Box(dimensions, length * (1 if is_ring else 1.2**level), fft.next_fast_len(round(points * 1.45**level)))
        solution = solve(box, round(steps * 1.5**level))
        values = solution(*probes)
        if abs(values - previous).max() < 0.05 * RIGHT * abs(values).max():
            return solution
        previous = values
    raise ArithmeticError("the Fourier reference did not converge")
