"""States and growth rates of the problems in stationary_beyond.py, from NumPy and SciPy alone.

Galerkin's method in the Laplacian's eigenfunctions: Bessel functions in a disc or a ball, and waves in a box.
The outer part absorbs. The nonlinear terms are differentiated by finite differences, and every matrix is dense.
"""

from functools import cache, reduce
from itertools import product

import numpy as np
from scipy import linalg, special
from stationary_reference import CERTAIN, NEGLIGIBLE, NoReference, sech

DEFAULTS = {"dispersion": 0.5, "nonlinearity": "rho", "frequency": "omega"}
FUNCTIONS = {"i": 1j, "sech": sech} | {name: getattr(np, name) for name in ("exp", "cos", "tanh", "sqrt", "conj")}
MOST_UNKNOWNS = 1100
STEP = 1e-6  # of the finite differences


def evaluate(expression, **variables):
    """The trial's own expressions are Python, but for the sign of a power."""
    return eval(str(expression).replace("^", "**"), FUNCTIONS | variables)


class Disc:
    """Or a ball. A function's label is its charge, or its degree. A sector is an azimuthal index."""

    def __init__(self, dimensions, radius, cutoff):
        self.dimensions, self.radius, self.cutoff = dimensions, radius, cutoff
        self.size = int(radius * cutoff / np.pi)
        nodes, weights = special.roots_legendre(2 * self.size + 20)
        self.r = radius * (nodes + 1) / 2
        self.weights = np.pi * (dimensions - 1) * radius * weights * self.r ** (dimensions - 1)
        self.coordinates = {"x": self.r, "y": 0 * self.r}
        self.basis = cache(self._basis)

    def _basis(self, label):
        """The modes as orthonormal columns of √weights · values, and their wavenumbers."""
        order = label + self.dimensions / 2 - 1
        zeros = special.jn_zeros(int(order), self.size)
        if self.dimensions == 3:
            zeros = (zeros + special.jn_zeros(int(order) + 1, self.size)) / 2
            for _ in range(4):
                zeros -= special.jv(order, zeros) / special.jvp(order, zeros)
        k = zeros / self.radius
        modes = special.jv(order, np.outer(self.r, k)) * (self.weights**0.5 * self.r ** (label - order))[:, None]
        return modes / np.linalg.norm(modes, axis=0), k

    def sectors(self, label):
        return range(3 * label + 9 if self.dimensions == 2 else 7)

    def coupled(self, label, sector):
        return abs(label + sector), abs(label - sector)


class Box:
    """Periodic. A label or a sector is the parity along each axis, as "+" or "-". On a line, "0" is for none."""

    def __init__(self, label, radius, cutoff):
        self.radius, self.cutoff = radius, cutoff
        self._k = np.pi / radius * np.arange(int(radius * cutoff / np.pi) + 1)
        self.size = {"0": 2 * len(self._k), "+": len(self._k)}.get(label.replace("-", "+"), 0.8 * len(self._k) ** 2)
        count = 2 * len(self._k)
        self._x = radius / count * (np.arange(-count if label == "0" else 0, count) + 0.5)
        axes = [each.ravel() for each in np.meshgrid(*[self._x] * len(label), indexing="ij")]
        self.coordinates, self.r = dict(zip("xy", axes, strict=False)), np.linalg.norm(axes, axis=0)
        self.weights = np.full(len(self.r), (2 * radius) ** len(label) / len(self.r))
        self.basis = cache(self._basis)

    def _basis(self, label):
        x, k = self._x[:, None], self._k
        if label == "0":
            k = np.append(k, -k[1:])
            return np.exp(1j * k * x) / len(x) ** 0.5, k
        factors = [(np.cos(k * x), k**2) if parity == "+" else (np.sin(k[1:] * x), k[1:] ** 2) for parity in label]
        k = np.sqrt(reduce(np.add.outer, [squares for _, squares in factors])).ravel()
        modes = reduce(np.kron, [waves for waves, _ in factors])[:, k <= self.cutoff]
        return modes / np.linalg.norm(modes, axis=0), k[k <= self.cutoff]

    def sectors(self, label):
        return ["0"] if label == "0" else ["".join(each) for each in product("+-", repeat=len(label))]

    def coupled(self, label, sector):
        own = "0" if label == "0" else "".join("+-"[a != b] for a, b in zip(label, sector, strict=True))
        return own, own


def space_for(problem, radius, cutoff):
    label = problem.labels[0]
    if isinstance(label, int):
        return Disc(problem.settings["grid.dimensions"], radius, cutoff)
    if problem.period:
        radius = problem.period / 2 * (1 if problem.is_ring else np.ceil(2 * radius / problem.period))
    return Box(label, radius, cutoff)


def real_form(same, mixed):
    """Of δ ↦ same·δ + mixed·δ̄, on the real and then the imaginary parts."""
    return np.block([[(same + mixed).real, (mixed - same).imag], [(same + mixed).imag, (same - mixed).real]])


def between(left, factor, right):
    factor = np.real_if_close(factor, 1e6)
    return left.conj().T * factor @ right if factor.any() else np.zeros((left.shape[1], right.shape[1]))


class Galerkin:
    """A problem in one space. Its `psi` has a row of values at the nodes for each field."""

    def __init__(self, problem, space):
        self.problem, self.space, self.root = problem, space, space.weights**0.5
        self.names = problem.names
        self.bases = [space.basis(label) for label in problem.labels]
        self.sectors = space.sectors(problem.labels[0])

    def term(self, name, key, **variables):
        settings = self.problem.settings
        text = settings.get(f"fields.{name}.{key}", settings.get(f"equation.{key}", DEFAULTS.get(key, 0)))
        return evaluate(text, r=self.space.r, **self.space.coordinates, **variables)

    def linear(self, name, k, omega):
        kinetic = self.term(name, "dispersion") * np.abs(k) ** self.term(name, "alpha")
        return kinetic + self.term(name, "symbol", k=np.abs(k), kx=k) + self.term(name, "frequency", omega=omega)

    def filtered(self, columns, sector):
        """The response to densities in a sector, both times √weights."""
        modes, k = self.space.basis(sector)
        return modes * self.term("psi", "response", k=np.abs(k)) @ (modes.conj().T @ columns)

    def response(self, psi):
        return self.filtered(self.root * np.abs(psi[0]) ** 2, self.sectors[0]).real / self.root

    def pointwise(self, psi, response):
        fields = dict(zip(self.names, psi, strict=True))
        shared = fields | {f"rho_{name}": np.abs(own) ** 2 for name, own in fields.items()} | {"response": response}
        rows = []
        for name, own in fields.items():
            g = self.term(name, "nonlinearity", rho=np.abs(own) ** 2, **shared)
            rows.append((self.term(name, "potential") - g) * own + self.term(name, "source", **shared))
        return np.array(rows)

    def coefficients(self, psi):
        return [modes.conj().T @ (self.root * own) for (modes, _), own in zip(self.bases, psi, strict=True)]

    def values(self, coefficients):
        parts = np.split(coefficients, np.cumsum([len(k) for _, k in self.bases])[:-1])
        return np.array([modes @ own / self.root for (modes, _), own in zip(self.bases, parts, strict=True)])

    def defect(self, psi, omega):
        linear = [self.linear(name, k, omega) for name, (_, k) in zip(self.names, self.bases, strict=True)]
        rest = self.coefficients(self.pointwise(psi, self.response(psi)))
        return np.concatenate(linear) * np.concatenate(self.coefficients(psi)) + np.concatenate(rest)

    def jacobian(self, psi, omega, sector, side=0, damping=0.0):
        """The blocks that act on one side of a sector's perturbation, and on the conjugate of the other side."""
        pairs = [self.space.coupled(label, sector) for label in self.problem.labels]
        own, other = ([self.space.basis(pair[each]) for pair in pairs] for each in (side, 1 - side))
        response, count = self.response(psi), len(psi)

        def slope(change, shift=0.0):
            ahead, behind = (self.pointwise(psi + step * change, response + step * shift) for step in (STEP, -STEP))
            return (ahead - behind) / (2 * STEP)

        same, mixed = [[None] * count for _ in psi], [[None] * count for _ in psi]
        for column, unit in enumerate(np.eye(count)[..., None]):
            real, imaginary = slope(unit), slope(1j * unit)
            for row, (modes, k) in enumerate(own):
                plain = (real[row] - 1j * imaginary[row]) / 2 - 1j * damping * (row == column)
                same[row][column] = between(modes, plain, own[column][0])
                mixed[row][column] = between(modes, (real[row] + 1j * imaginary[row]) / 2, other[column][0].conj())
                if row == column:
                    same[row][row] = same[row][row] + np.diag(self.linear(self.names[row], k, omega))
        same, mixed = np.block(same), np.block(mixed)
        if response.any():
            factor, column = slope(0, 1.0)[0], psi[0][:, None]
            same = same + between(own[0][0], factor, self.filtered(column.conj() * own[0][0], sector))
            mixed = mixed + between(own[0][0], factor, self.filtered(column * other[0][0].conj(), sector))
        return same, mixed

    def state(self, psi, omega):
        """By Gauss–Newton steps, with a slight penalty so that they do not move along a symmetry."""
        coefficients = np.concatenate(self.coefficients(psi)).astype(complex)
        size = len(coefficients)
        for _ in range(12):
            psi = self.values(coefficients)
            defect = self.defect(psi, omega)
            matrix = real_form(*self.jacobian(psi, omega, self.sectors[0]))
            if self.problem.finds_frequency:
                matrix = np.column_stack([matrix, np.append(coefficients.real, coefficients.imag)])
            normal = matrix.T @ matrix + 1e-9 * np.eye(matrix.shape[1])
            step = np.linalg.solve(normal, -matrix.T @ np.append(defect.real, defect.imag))
            coefficients += step[:size] + 1j * step[size : 2 * size]
            omega += step[2 * size :].sum()
            if np.linalg.norm(step) < 1e-5 * np.linalg.norm(coefficients):
                return self.values(coefficients), omega
        raise NoReference("Newton's method does not converge")

    def rate(self, psi, omega, sector):
        depth = np.clip(np.abs(list(self.space.coordinates.values())).max(axis=0) / self.space.radius * 2 - 1, 0, 1)
        speed = abs(self.linear(self.names[0], self.space.cutoff / 4, 0)) / (self.space.cutoff / 4)
        damping = 0 if self.problem.is_dissipative else 40 * speed / self.space.radius * depth**3
        same, mixed = self.jacobian(psi, omega, sector, 0, damping)
        if len(set(self.space.coupled(self.problem.labels[0], sector))) == 1:
            exponents = linalg.eigvals(real_form(-1j * same, -1j * mixed))
        else:
            back_same, back_mixed = self.jacobian(psi, omega, sector, 1, damping)
            exponents = -1j * linalg.eigvals(np.block([[same, mixed], [-back_mixed.conj(), -back_same.conj()]]))
        exponents = exponents[np.argsort(np.abs(exponents))[self.problem.zero_modes.get(sector, 0) :]]
        return max(exponents.real.max(), 0.0)


def linear_frequency(problem, level):
    galerkin = Galerkin(problem, space_for(problem, 4 * np.pi, 6))
    modes, k = galerkin.bases[0]
    matrix = np.diag(galerkin.linear("psi", k, 0)) + between(modes, galerkin.term("psi", "potential"), modes)
    return -np.linalg.eigvalsh(matrix)[level]


def first_space(problem, start):
    """The radius and the cutoff that hold the state to a percent or so. `start` gives it at any coordinates."""
    r = np.geomspace(0.01, 300, 400)
    size = np.abs(start(*[r, r / 3][: problem.settings.get("grid.dimensions", 1)])).max(axis=0)
    radius, cutoff = 2.5 * r[size > 0.02 * size.max()].max(), 0.5
    while (space := space_for(problem, radius, cutoff)).size < MOST_UNKNOWNS:
        if space.size > 16:
            galerkin = Galerkin(problem, space)
            power = np.abs(np.concatenate(galerkin.coefficients(start(*space.coordinates.values())))) ** 2
            k = np.abs(np.concatenate([k for _, k in galerkin.bases]))
            if power[k > 0.8 * cutoff].sum() < 2e-5 * power.sum():
                break
        cutoff *= 1.2
    return radius, cutoff


def answer(problem, start, omega):
    """In ever larger spaces, until two agree. `change` is how far Newton's method took the state from `start`."""
    radius, cutoff = first_space(problem, start)
    results, sectors = [], None
    growth = 1.2 if problem.labels[0] in ("++", "-+", "--") else 1.45  # the plane is costly
    for level in range(5):
        space = space_for(problem, radius * growth**level, cutoff * growth ** (0.6 * level))
        if space.size * len(problem.labels) > MOST_UNKNOWNS / (2 if isinstance(space, Disc) else 1):
            break
        galerkin, given = Galerkin(problem, space), start(*space.coordinates.values())
        psi, frequency = galerkin.state(given, omega)
        rates = {sector: galerkin.rate(psi, frequency, sector) for sector in sectors or galerkin.sectors}
        rate, negligible = max(rates.values()), NEGLIGIBLE * (abs(frequency) or 1)
        sectors = [sector for sector in rates if rates[sector] >= 0.5 * rate or rate < negligible < 1e3 * rates[sector]]
        results.append(np.array([rate, np.sum(space.weights * np.abs(psi) ** 2)]))
        if len(results) > 1:
            (rate, mass), (uncertainty, mass_error) = results[-1], np.abs(results[-1] - results[-2])
            if mass_error < CERTAIN / 2 * mass and (uncertainty < CERTAIN * rate or rate + uncertainty < negligible):
                change = np.abs(psi - given).max() / np.abs(psi).max()
                return {
                    "rate": rate,
                    "uncertainty": uncertainty,
                    "mass": mass,
                    "frequency": frequency,
                    "change": change,
                }
    raise NoReference(f"the sizes give the rates and masses {np.round(results, 5).tolist()}")
