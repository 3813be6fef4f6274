"""The pointwise terms of all the fields together: ψ_t = i(g − V)ψ − iS."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from integrators import Tableau

from .._common.types import Array, squared_modulus
from .._problem.term import kind_of
from .field import DiscreteField
from .pointwise import Pointwise
from .slabs import for_each_slab, on_slabs, pointwise_terms, slabs_of, thread_of_each
from .terms import Source
from .variables import StateVariables, Variables


class Independent:
    """Fields that depend only on their own densities. Without a `whole` potential, its linear part is left out."""

    def __init__(self, fields: Sequence[DiscreteField], whole: bool, threads: int) -> None:
        self.parts = [
            pointwise_terms(
                each.nonlinearity, each.potential, None if whole else each.potential_in_linear_part, threads
            )
            for each in fields
        ]

    def slope(self, t: float, psi: Array, out: Array) -> None:
        for index, part in enumerate(self.parts):
            out[index] = part.slope(t, psi[index])

    def flow(self, t: float, psi: Array, duration: float, method: Tableau) -> None:
        for index, part in enumerate(self.parts):
            part.flow(t, psi[index], duration, method)


class _Part(NamedTuple):
    """One field on one slab, with a buffer for its density."""

    terms: Pointwise
    source: Source | None
    density: Array


class Coupled:
    """The same for any fields. Its `flow` holds only while no term changes a density, and leaves out the sources."""

    def __init__(self, fields: Sequence[DiscreteField], variables: StateVariables, whole: bool, threads: int) -> None:
        terms = [term for each in fields for term in (each.nonlinearity, each.source) if term]
        shape, wanted = fields[0].potential.initial.shape, {name for term in terms for name in term.variables} - {"rho"}
        self._responses = [
            (n, variables.field_of(n), variables.responses[n]) for n in wanted & variables.responses.keys()
        ]
        self._amplitudes = [(name, variables.field_of(name)) for name in wanted if kind_of(name) == "psi"]

        slabs = slabs_of(shape, terms)
        self._threads = thread_of_each(slabs, threads)
        by_field = [
            on_slabs(
                each.nonlinearity, each.potential, None if whole else each.potential_in_linear_part, slabs, threads
            )
            for each in fields
        ]
        buffers = cache(lambda _, rows: np.empty((len(fields), rows, *shape[1:])))
        self._slabs = []
        for rows, thread, *own in zip(slabs, self._threads, *by_field, strict=True):
            densities = buffers(thread, len(range(shape[0])[rows]))
            sources = [
                each.source and (each.source.on_slab(rows) if len(slabs) > 1 else each.source) for each in fields
            ]
            shared = {name: densities[variables.field_of(name)] for name in wanted if kind_of(name) == "rho"}
            self._slabs.append((rows, list(map(_Part, own, sources, densities)), shared))

    def _for_each_part(self, psi: Array, work: Callable[[tuple[int, slice], _Part, Variables], None]) -> None:
        """Call it with each part's place in the state, once the densities of its slab are known."""
        responses = [(name, response(squared_modulus(psi[index]))) for name, index, response in self._responses]

        def on_slab(number: int) -> None:
            rows, parts, densities = self._slabs[number]
            shared = densities.copy()
            for name, values in responses:
                shared[name] = values[rows]
            for name, index in self._amplitudes:
                shared[name] = psi[index, rows]
            for index, part in enumerate(parts):
                part.terms.density_of(psi[index, rows], part.density)
            for index, part in enumerate(parts):
                work((index, rows), part, shared)

        for_each_slab(on_slab, self._threads)

    def slope(self, t: float, psi: Array, out: Array) -> None:
        def work(place: tuple[int, slice], part: _Part, shared: Variables) -> None:
            terms, source, density = part
            slope = np.multiply(terms.rate(t, terms.g(density, t, shared)), psi[place], out[place])
            if source:
                slope -= 1j * source.at(density, t, shared)

        self._for_each_part(psi, work)

    def flow(self, t: float, psi: Array, duration: float, _method: Tableau) -> None:
        def work(place: tuple[int, slice], part: _Part, shared: Variables) -> None:
            part.terms.rotate(t, psi[place], part.terms.g(part.density, t, shared), duration)

        self._for_each_part(psi, work)


def coupling_matrix(fields: Sequence[DiscreteField]) -> Array | None:
    """C, if the sources are Cψ for a constant Hermitian matrix that commutes with the linear part. Else None."""
    first, names = fields[0], [f"psi.{each.terms.name}" for each in fields]
    for each in fields:
        source = each.terms.source
        is_linear = source.degree <= 1 and source.variables <= set(names) and not source.calls("conj", "real", "imag")
        is_alike = each.linear is first.linear and np.array_equal(
            each.potential_in_linear_part,  # type: ignore[arg-type]
            first.potential_in_linear_part,  # type: ignore[arg-type]
        )
        if not (is_linear and is_alike) or (each.source and each.source.at_zero.any()):
            return None
    units = dict(zip(names, np.eye(len(fields), dtype=complex), strict=True))
    matrix = np.array([each.terms.source.checked(**units) + np.zeros(len(fields)) for each in fields])
    return matrix if np.allclose(matrix, matrix.conj().T, rtol=1e-15, atol=0) else None
