"""Stationary states, their growth rates and their families, from NumPy and SciPy alone.

A state solves (½Λ^α + V + ω − g(Q²)) Q = 0 on a uniform Fourier grid. Every answer is computed at two sizes or
more, whose difference is its uncertainty. Run this file to check it against known values.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import fft, linalg
from scipy.interpolate import make_interp_spline
from scipy.sparse.linalg import LinearOperator, eigsh, minres

DISPERSION = 0.5
NEGLIGIBLE = 1e-3  # a growth rate below this fraction of |ω| need not be found
CERTAIN = 0.01  # the relative difference between two sizes, beyond which there is no reference
CORE = 10  # states on the line are compared on |x| < CORE
LATTICE_PERIOD = np.pi

MOST_POINTS = 30_000
MOST_BASIS_FUNCTIONS = 1100  # for one dense eigenproblem

LONGEST_STEP = 0.02  # of the continuation, in arclength
EVENT_STEP = 1e-5
LARGEST_TURN = 0.1  # of the tangent in one step, in radians
MOST_STEPS = 1000


class NoReference(ArithmeticError):
    """The answer cannot be computed to the accuracy that judging needs."""


@dataclass(frozen=True)
class Equation:
    """With g = cubic·ρ + quintic·ρ², and either a frequency or a mass."""

    alpha: float
    potential: Callable  # of x and `tilt`
    cubic: float = 1.0
    quintic: float = 0.0
    tilt: float = 0.0
    frequency: float | None = None
    mass: float | None = None
    ring: float | None = None  # its length; None on the line
    is_lattice: bool = False

    def local_terms(self, x, values, frequency):
        """What L₋ and L₊ add to the dispersion."""
        rho = values**2
        minus = self.potential(x, self.tilt) + frequency - self.cubic * rho - self.quintic * rho**2
        return minus, minus - 2 * self.cubic * rho - 4 * self.quintic * rho**2


@dataclass(frozen=True)
class Box:
    """A uniform grid that is symmetric about 0. Unless it is periodic, functions are zero outside it."""

    length: float
    points: int
    is_periodic: bool

    @property
    def spacing(self):
        return self.length / self.points

    @property
    def x(self):
        return (np.arange(self.points) + 0.5) * self.spacing - self.length / 2

    @property
    def wavenumbers(self):
        return 2 * np.pi * fft.rfftfreq(self.points, self.spacing)

    def bandwidth(self, values, level):
        """The largest wavenumber at which the spectrum exceeds this fraction of its peak."""
        # The taper hides the jump of an algebraic tail at the edge.
        taper = 1 if self.is_periodic else np.cos(np.pi * self.x / self.length) ** 2
        spectrum = np.abs(fft.rfft(taper * values))
        return self.wavenumbers[spectrum > level * spectrum.max()][-1]

    def resolves(self, values, level):
        return self.bandwidth(values, level) < 0.9 * self.wavenumbers[-1]


def box_for(equation, length, spacing):
    if equation.ring:
        length = equation.ring
    elif equation.is_lattice:
        length = 2 * LATTICE_PERIOD * np.ceil(length / (2 * LATTICE_PERIOD))
    # A lattice that is cut off has states at its edges, with levels in the gaps. A closed one has none.
    is_periodic = bool(equation.ring) or equation.is_lattice
    return Box(float(length), 2 * fft.next_fast_len(int(np.ceil(length / spacing / 2)), real=True), is_periodic)


@lru_cache(maxsize=4)
def dispersion_column(box, alpha):
    """The first column of ½Λ^α. On the line it is that of a far longer ring, whose images do not matter."""
    points = box.points * (1 if box.is_periodic else 64)
    wavenumbers = 2 * np.pi * fft.rfftfreq(points, box.spacing)
    return fft.irfft(DISPERSION * wavenumbers**alpha, points)[: box.points]


@lru_cache(maxsize=4)
def dispersion_matrix(box, alpha):
    return linalg.toeplitz(dispersion_column(box, alpha))


def fast_dispersion(box, alpha):
    """A function that applies ½Λ^α along the last axis, by embedding its matrix in a circulant one."""
    column = dispersion_column(box, alpha)
    if not box.is_periodic:
        column = np.concatenate([column, [0], column[:0:-1]])
    symbol = fft.rfft(column).real
    return lambda values: fft.irfft(symbol * fft.rfft(values, len(column)))[..., : box.points]


@dataclass(frozen=True)
class State:
    box: Box
    values: np.ndarray
    frequency: float

    @property
    def mass(self):
        return float(self.box.spacing * np.sum(np.abs(self.values) ** 2))

    def __call__(self, x):
        nodes = self.box.x
        values = self.values
        if self.box.is_periodic:
            nodes = np.concatenate([nodes[-5:] - self.box.length, nodes, nodes[:5] + self.box.length])
            values = np.pad(values, 5, mode="wrap")
        return np.where(np.abs(x) <= self.box.length / 2, make_interp_spline(nodes, values, k=5)(x), 0)


def linear_levels(equation, count):
    """The lowest states of ½Λ^α + V, with mass 1. They are good to a few digits, enough to choose parameters."""
    box = box_for(equation, 36, 0.1)
    matrix = dispersion_matrix(box, equation.alpha) + np.diag(equation.potential(box.x, equation.tilt))
    energies, vectors = linalg.eigh(matrix, subset_by_index=(0, count - 1))
    return [State(box, v / np.sqrt(box.spacing), -float(e)) for e, v in zip(energies, vectors.T, strict=True)]


def band_edges(equation):
    """The energies at the bottom and the top of a lattice's first band, and at the bottom of its second."""
    # A ring of two cells holds just the Bloch waves at the centre and at the edge of the zone.
    return [-level.frequency for level in linear_levels(replace(equation, ring=2 * LATTICE_PERIOD), 3)]


def newton(equation, box, start, frequency):
    """The state near the function `start`. Where the mass is given, `frequency` is a first guess."""
    x = box.x
    dispersion = fast_dispersion(box, equation.alpha)
    smoothing = 1 / (DISPERSION * box.wavenumbers**equation.alpha + 1 + abs(frequency))
    values = start(x)
    holds_mass = equation.mass is not None
    frequency = frequency if holds_mass else equation.frequency
    shape = (box.points + 1, box.points + 1)
    preconditioner = LinearOperator(shape, lambda z: np.append(fft.irfft(smoothing * fft.rfft(z[:-1])), z[-1]))
    for _ in range(15):
        minus, plus = equation.local_terms(x, values, frequency)
        excess = (values @ values - equation.mass / box.spacing) / 2 if holds_mass else 0
        size = linalg.norm(values)
        defect = np.append(dispersion(values) + minus * values, excess / size)
        if size < 1e-4:
            raise NoReference("Newton's method falls to zero")
        if linalg.norm(defect) < 1e-10 * size:
            return State(box, values, float(frequency))
        border = holds_mass * values / size

        def jacobian(z, plus=plus, border=border):
            return np.append(dispersion(z[:-1]) + plus * z[:-1] + border * z[-1], border @ z[:-1])

        step, _ = minres(LinearOperator(shape, jacobian), -defect, M=preconditioner, rtol=1e-9, maxiter=1000)
        step /= max(1, 4 * linalg.norm(step) / size)  # a long step could land on another state
        values = values + step[:-1]
        frequency += step[-1] / size
    raise NoReference("Newton's method does not converge")


def resolved_state(equation, length, spacing, start, frequency, level):
    """Refine the grid until the state's spectrum falls to this level."""
    while (box := box_for(equation, length, spacing)).points <= MOST_POINTS:
        # A start that the grid cannot hold would lead Newton's method astray.
        if box.resolves(start(box.x), 1e-2):
            state = newton(equation, box, start, frequency)
            if box.resolves(state.values, level):
                return state
        spacing /= 1.5
    raise NoReference("the state is too narrow")


def fastest_wave(equation, state):
    """About the largest wavenumber that an unstable mode can radiate.

    Such a mode has negative energy, so its frequency is at most about the depth of the lowest level of (L₊ + L₋)/2.
    """
    box = state.box
    dispersion = fast_dispersion(box, equation.alpha)
    mean = np.mean(equation.local_terms(box.x, state.values, state.frequency), axis=0)
    operator = LinearOperator((box.points, box.points), lambda v: dispersion(v) + mean * v, dtype=float)
    lowest = eigsh(operator, 1, which="SA", v0=np.abs(state.values), tol=1e-2, return_eigenvectors=False)[0]
    energy = max(-lowest - state.frequency, 0) + 0.5
    return (energy / DISPERSION) ** (1 / equation.alpha)


def graded_sines(equation, state, radiated, fineness):
    """Sines, a row each, in a coordinate that resolves the state in the core and only its radiation far away.

    They are even and odd in turn. A few hundred do the work of the grid's thousands of points.
    """
    box = state.box
    x = box.x
    far = 1.3 * radiated
    if equation.is_lattice:  # a Bloch wave carries the lattice's harmonics
        far = max(far, 11 / equation.alpha)
    width = 1.5 + np.abs(x[np.abs(state.values) > 0.3 * np.abs(state.values).max()]).max()
    core = max(box.bandwidth(state.values, 1e-4), 8)
    wavenumber = fineness * (far + core / (1 + (x / width) ** 2))
    wavenumber = np.minimum(wavenumber, box.wavenumbers[-1])
    phase = box.spacing * (np.cumsum(wavenumber) - wavenumber / 2)
    total = box.spacing * wavenumber.sum()
    orders = np.arange(1, int(total / np.pi))
    if len(orders) > MOST_BASIS_FUNCTIONS * (2 if is_symmetric(equation, state) else 1):
        raise NoReference("the eigenproblem is too large")
    return np.sqrt(wavenumber) * np.sin(np.outer(orders, np.pi * phase / total))


def is_symmetric(equation, state):
    terms = np.array(equation.local_terms(state.box.x, state.values, state.frequency))
    return np.abs(terms - terms[:, ::-1]).max() < 1e-7


def absorbing_layer(equation, box, radiated):
    """It rises slowly, so as not to reflect long waves, and leaves e⁻¹⁰ of the fastest after a round trip."""
    width = 0.4 * box.length
    depth = np.maximum(np.abs(box.x) - (box.length / 2 - width), 0) / width
    speed = max(DISPERSION * equation.alpha * radiated ** (equation.alpha - 1), 1)
    return 25 * speed / width * depth**4


def largest_exponent(equation, state, functions, damping):
    """The largest Re λ of u′ = L₋v − σu, v′ = −L₊u − σv, in the span of these functions."""
    # Leaving out Q removes the phase's double zero, which any error would split by its square root.
    basis = linalg.qr(np.vstack([state.values, functions]).T, mode="economic")[0].T[1:]
    minus, plus = equation.local_terms(state.box.x, state.values, state.frequency)
    kinetic = fast_dispersion(state.box, equation.alpha)(basis) @ basis.T
    minus, plus, damping = ((basis * term) @ basis.T for term in (minus, plus, damping))
    matrix = np.block([[-damping, kinetic + minus], [-kinetic - plus, -damping]])
    return max(float(linalg.eigvals(matrix, overwrite_a=True).real.max()), 0.0)


def growth_rate(equation, state, fineness):
    if equation.ring:
        if state.box.points > MOST_BASIS_FUNCTIONS:
            raise NoReference("the eigenproblem is too large")
        return largest_exponent(equation, state, np.eye(state.box.points), 0.0)
    radiated = fastest_wave(equation, state)
    sines = graded_sines(equation, state, radiated, fineness)
    damping = absorbing_layer(equation, state.box, radiated)
    blocks = (sines[::2], sines[1::2]) if is_symmetric(equation, state) else (sines,)
    return max(largest_exponent(equation, state, block, damping) for block in blocks)


def state_and_rate(equation, start, frequency):
    """The state near the function `start`, its growth rate, and the uncertainty of that."""
    # A lower α needs a finer grid, but radiates shorter waves.
    length = (40 if equation.is_lattice else 70) * equation.alpha
    spacing = 0.15
    rates = []
    for size in range(5):
        state = resolved_state(equation, length, spacing, start, frequency, 1e-9 if equation.ring else 1e-5)
        rates.append(growth_rate(equation, state, fineness=1.1**size))
        if size >= 2:
            # The layer reflects the long waves near a band's edge. The rate then swings with the length, and two
            # sizes can agree by chance, so the one before them counts too.
            uncertainty = max(abs(rates[-1] - rates[-2]), abs(rates[-2] - rates[-3]) / 3)
            is_negligible = rates[-1] + 3 * uncertainty < NEGLIGIBLE * abs(state.frequency)
            if is_negligible or uncertainty < CERTAIN * rates[-1]:
                return state, rates[-1], uncertainty
        start, frequency = state, state.frequency
        length *= 2
        spacing = state.box.spacing / 1.1
    raise NoReference(f"the growth rate does not settle: {rates}")


def plane_wave(equation, wavenumber):
    """The state A e^{ikx} of a cubic equation on a ring without a potential, and its growth rate, in closed form."""

    def energy(k):
        return DISPERSION * np.abs(k) ** equation.alpha

    if equation.mass is None:
        shift = equation.frequency + energy(wavenumber)
    else:
        shift = equation.cubic * equation.mass / equation.ring
    box = Box(equation.ring, 1024, is_periodic=True)
    offsets = box.wavenumbers
    mismatch = (energy(wavenumber + offsets) + energy(wavenumber - offsets)) / 2 - energy(wavenumber)
    rate = np.sqrt(np.max(mismatch * (2 * shift - mismatch)))
    values = np.sqrt(shift / equation.cubic) * np.exp(1j * wavenumber * box.x)
    return State(box, values, float(shift - energy(wavenumber))), float(rate)


@dataclass(frozen=True)
class Point:
    """A point of a family."""

    z: np.ndarray  # Q·√spacing; then ω if the mass is held; and last the progress, from 0 at the start to 1 at the end
    tangent: np.ndarray
    index: int  # the number of the Jacobian's negative eigenvalues


@dataclass(frozen=True)
class Family:
    first: State
    last: State
    events: list  # of (kind, parameter)
    ending: str  # "complete", "leads away", "falls to zero" or "lost"


class Continuation:
    """Dense pseudo-arclength continuation of the field `name` of an equation, to the value `end`."""

    def __init__(self, equation, box, name, end):
        self.equation = equation
        self.box = box
        self.name = name
        self.start = getattr(equation, name)
        self.end = end
        self.holds_mass = equation.mass is not None

    def parameter(self, z):
        return float(self.start + z[-1] * (self.end - self.start))

    def equation_at(self, z):
        return replace(self.equation, **{self.name: self.parameter(z)})

    def state(self, z):
        frequency = z[-2] if self.holds_mass else self.equation_at(z).frequency
        return State(self.box, z[: self.box.points] / np.sqrt(self.box.spacing), float(frequency))

    def defect(self, z):
        equation, state = self.equation_at(z), self.state(z)
        q = z[: self.box.points]
        minus, _ = equation.local_terms(self.box.x, state.values, state.frequency)
        defect = dispersion_matrix(self.box, equation.alpha) @ q + minus * q
        return np.append(defect, (q @ q - equation.mass) / 2) if self.holds_mass else defect

    def bordered_jacobian(self, z, row):
        """Without its last row and column it is symmetric: L₊, bordered by Q if the mass is held."""
        equation, state = self.equation_at(z), self.state(z)
        n = self.box.points
        matrix = np.zeros((len(z), len(z)))
        matrix[:n, :n] = dispersion_matrix(self.box, equation.alpha)
        matrix[np.diag_indices(n)] += equation.local_terms(self.box.x, state.values, state.frequency)[1]
        if self.holds_mass:
            matrix[:n, n] = matrix[n, :n] = z[:n]
        nudge = 1e-5 * last_unit_vector(len(z))
        matrix[:-1, -1] = (self.defect(z + nudge) - self.defect(z - nudge)) / 2e-5
        matrix[-1] = row
        return matrix

    def correct(self, z, normal):
        """The point of the family in the plane through z with this normal, or None if it is not close."""
        for _ in range(6):
            defect = self.defect(z)
            matrix = self.bordered_jacobian(z, normal)
            if linalg.norm(defect) < 1e-11:
                tangent = np.linalg.solve(matrix, last_unit_vector(len(z)))
                index = int(np.sum(linalg.eigvalsh(matrix[:-1, :-1]) < 0))
                return Point(z, tangent / linalg.norm(tangent), index)
            z = z - np.linalg.solve(matrix, np.append(defect, 0))
        return None

    def advance(self, point, step):
        """The next point, and the step to it. Steps shrink at an event, which locates it and rules out a jump."""
        while step > EVENT_STEP / 100:
            new = self.correct(point.z + step * point.tangent, point.tangent)
            if new is not None:
                is_smooth = new.tangent @ point.tangent > np.cos(LARGEST_TURN)
                if is_smooth and (step < EVENT_STEP or not event_between(point, new)):
                    return new, step
            step /= 3
        return None, step

    def turn_off(self, point):
        """A point just along the branch that crosses here."""
        eigenvalues, vectors = linalg.eigh(self.bordered_jacobian(point.z, point.tangent)[:-1, :-1])
        direction = np.append(vectors[:, np.argmin(np.abs(eigenvalues))], 0)
        return self.correct(point.z + LONGEST_STEP / 2 * direction, direction)

    def follow(self, first, turns_off):
        """The family from the state `first`; on the new branch from its first branch point, if it `turns_off`."""
        z = np.concatenate([first.values * np.sqrt(self.box.spacing), [first.frequency] * self.holds_mass, [0]])
        along = last_unit_vector(len(z))
        point = self.correct(z, along)
        if point is None:
            raise NoReference("the family does not start")
        step = LONGEST_STEP
        events = []
        ending = "lost"
        for _ in range(MOST_STEPS):
            new, step = self.advance(point, min(1.5 * step, LONGEST_STEP))
            if new is None or not self.box.resolves(self.state(new.z).values, 1e-2):
                break
            if new.z[-1] >= 1:
                fraction = (1 - point.z[-1]) / (new.z[-1] - point.z[-1])
                if last := self.correct(point.z + fraction * (new.z - point.z), along):
                    point, ending = last, "complete"
                break
            if new.z[-1] < -2 or self.state(new.z).mass < LONGEST_STEP**2:
                ending = "leads away" if new.z[-1] < -2 else "falls to zero"
                break
            if kind := event_between(point, new):
                events.append((kind, self.parameter(new.z)))
                step = 100 * EVENT_STEP
            if kind == "branch" and turns_off:
                new, turns_off = self.turn_off(new), False
                if new is None:
                    break
            point = new
        return Family(first, self.state(point.z), events, ending)


def last_unit_vector(size):
    return np.append(np.zeros(size - 1), 1.0)


def event_between(old, new):
    if old.tangent[-1] * new.tangent[-1] < 0:
        return "fold"
    return "branch" if old.index != new.index else ""


def family(equation, start, frequency, name, end, turns_off=False):
    """The family from the state near `start`, and the uncertainty of the parameter at its events."""
    alpha = min(equation.alpha, end) if name == "alpha" else equation.alpha
    length = 50 if equation.is_lattice else 28
    spacing = 0.1 * (alpha - 0.2)
    coarse = None
    for _ in range(3):
        box = box_for(equation, length, spacing)
        fine = Continuation(equation, box, name, end).follow(newton(equation, box, start, frequency), turns_off)
        if coarse and families_agree(coarse, fine):
            shifts = [abs(a - b) for (_, a), (_, b) in zip(coarse.events, fine.events, strict=True)]
            if max(shifts, default=0) < CERTAIN * abs(end - getattr(equation, name)):
                return fine, max(shifts, default=0.0)
        coarse = fine
        length *= 1.15
        spacing = box.spacing / 1.25
    raise NoReference("the family does not settle")


def families_agree(coarse, fine):
    if [kind for kind, _ in coarse.events] != [kind for kind, _ in fine.events]:
        return False
    if "complete" not in (coarse.ending, fine.ending):
        return True
    # Either of two mirror images may be met at a branch point.
    x = coarse.last.box.x
    x = x[np.abs(x) < CORE]
    error = min(np.abs(fine.last(side * x) - coarse.last(x)).max() for side in (1, -1))
    return coarse.ending == fine.ending and error < CERTAIN / 2 * np.abs(coarse.last.values).max()


def sech(x):
    return 1 / np.cosh(np.clip(x, -700, 700))


def main():
    well = Equation(2, lambda x, _: -3 * sech(x) ** 2)
    wells = Equation(1.5, lambda x, _: -2 * sech(x - 1.5) ** 2 - 2 * sech(x + 1.5) ** 2)

    def odd(x):
        return 1.6 * np.tanh(x) * sech(x)

    def even(x):
        return 0.9 * (sech(2 * x - 3) + sech(2 * x + 3))

    for equation, start, frequency, known in [
        (well, odd, 1, 0.026583),
        (well, odd, 0.85, 0.013551),
        (wells, even, 2, 0.4012107),
    ]:
        _, rate, uncertainty = state_and_rate(replace(equation, frequency=frequency), start, frequency)
        print(f"growth rate {rate:.7f} ± {uncertainty:.0e}, known to be {known}")
    found, uncertainty = family(replace(wells, frequency=2), even, 2, "frequency", 1.4)
    for kind, place in found.events:
        print(f"{kind} at {place:.7f} ± {uncertainty:.0e}, known to be a branch point at 1.4245552")


if __name__ == "__main__":
    main()
