"""One field's terms, on a grid."""

from functools import cached_property

from operators import Absorber

from .._common.errors import InputError, about
from .._problem.problem import Field, Problem
from .._problem.term import Library
from .linear import LinearTerm
from .terms import Nonlinearity, Potential, Source


class DiscreteField:
    """`linear` may be that of an earlier field with the same dispersion."""

    def __init__(
        self, terms: Field, problem: Problem, library: Library, threads: int, linear: LinearTerm | None
    ) -> None:
        grid, end = problem.grid, problem.end
        self.terms = terms
        self.dispersion = terms.dispersion
        self.nonlinearity = Nonlinearity(terms.nonlinearity, grid, end, terms.key("nonlinearity"))
        self.potential = Potential(terms.potential, grid, end, library, terms.key("potential"))
        self.source = Source(terms.source, grid, end, terms.key("source")) if terms.has_source else None
        self.has_gain = self.potential.has_gain or self.nonlinearity.has_gain
        self.changes_mass = self.has_gain or terms.has_source or not self.dispersion.is_real
        with about(terms.key("dispersion" if self.dispersion.is_sum_of_laplacians else "symbol")):
            if self.dispersion.amplifies_without_bound(grid.largest_wavenumber):
                raise InputError(
                    "amplifies short waves without bound, so the problem is ill-posed. Diffusion is a negative "
                    'imaginary part, as in dispersion = "0.5 - 0.1i": change its sign, or add a higher diffusion.'
                )
            self.linear = linear or LinearTerm(self.dispersion, grid, problem.method, threads)
        self._grid = grid
        self.potential_in_linear_part = self.potential.initial.real if self.linear.takes_potential else None

    @cached_property
    def absorber(self) -> Absorber | None:
        return self._grid.absorber(self.dispersion.group_speed)
