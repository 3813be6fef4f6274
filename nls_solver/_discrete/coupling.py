"""The pointwise terms of all the fields together: ψ_t = i(g − V)ψ − iS."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .._common.types import Array, squared_modulus
from .._problem.term import kind_of
from .field import DiscreteField
from .pointwise import Pointwise, on_slabs, pointwise_terms, slabs_of
from .terms import Source
from .variables import StateVariables, Variables


class Independent:
    """Fields that depend only on their own densities. Without a `whole` potential, its linear part is left out."""

    def __init__(self, fields: Sequence[DiscreteField], whole: bool) -> None:
        self.parts = [
            pointwise_terms(each.nonlinearity, each.potential, None if whole else each.potential_in_linear_part)
            for each in fields
        ]

    def slope(self, t: float, psi: Array, out: Array) -> None:
        for index, part in enumerate(self.parts):
            out[index] = part.slope(t, psi[index])

    def flow(self, t: float, psi: Array, duration: float) -> None:
        for index, part in enumerate(self.parts):
            part.flow(t, psi[index], duration)


class _Part(NamedTuple):
    """One field on one slab, with a buffer for its density."""

    terms: Pointwise
    source: Source | None
    density: Array


class Coupled:
    """The same for any fields. Its `flow` holds only while no term changes a density, and leaves out the sources."""

    def __init__(self, fields: Sequence[DiscreteField], variables: StateVariables, whole: bool) -> None:
        terms = [term for each in fields for term in (each.nonlinearity, each.source) if term]
        shape, wanted = fields[0].potential.initial.shape, {name for term in terms for name in term.variables} - {"rho"}
        self._responses = [
            (n, variables.field_of(n), variables.responses[n]) for n in wanted & variables.responses.keys()
        ]
        self._amplitudes = [(name, variables.field_of(name)) for name in wanted if kind_of(name) == "psi"]

        slabs = slabs_of(shape, terms)
        by_field = [
            on_slabs(each.nonlinearity, each.potential, None if whole else each.potential_in_linear_part, slabs)
            for each in fields
        ]
        buffers = cache(lambda rows: np.empty((3, len(fields), rows, *shape[1:])))
        self._slabs = []
        for rows, *own in zip(slabs, *by_field, strict=True):
            work = buffers(len(range(shape[0])[rows]))
            densities, squares = work[0], work[1:].reshape(*work.shape[1:-1], -1)
            sources = [
                each.source and (each.source.on_slab(rows) if len(slabs) > 1 else each.source) for each in fields
            ]
            shared = {name: densities[variables.field_of(name)] for name in wanted if kind_of(name) == "rho"}
            views = squares, squares[..., ::2], squares[..., 1::2], densities
            self._slabs.append((rows, list(map(_Part, own, sources, densities)), shared, views))

    def _by_slabs(self, psi: Array) -> Iterator[tuple[slice, list[_Part], Variables]]:
        """Each with its densities filled in."""
        responses = [(name, response(squared_modulus(psi[index]))) for name, index, response in self._responses]
        for rows, parts, shared, (squares, real_squares, imaginary_squares, densities) in self._slabs:
            np.square(psi[:, rows].view(float), squares)
            np.add(real_squares, imaginary_squares, densities)
            for name, values in responses:
                shared[name] = values[rows]
            for name, index in self._amplitudes:
                shared[name] = psi[index, rows]
            yield rows, parts, shared
            for name, _ in (*responses, *self._amplitudes):  # or they would keep a whole state alive
                del shared[name]

    def slope(self, t: float, psi: Array, out: Array) -> None:
        for rows, parts, shared in self._by_slabs(psi):
            for index, (terms, source, density) in enumerate(parts):
                slope = np.multiply(terms.rate(t, terms.g(density, t, shared)), psi[index, rows], out[index, rows])
                if source:
                    slope -= 1j * source.at(density, t, shared)

    def flow(self, t: float, psi: Array, duration: float) -> None:
        for rows, parts, shared in self._by_slabs(psi):
            for index, (terms, _, density) in enumerate(parts):
                terms.rotate(t, psi[index, rows], terms.g(density, t, shared), duration)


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
