"""The fractional Laplacian as a singular integral, from node values or from its integrand."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import Array, finite_array
from ..._fft import plans
from ..._operator import Operator
from ..._series import mode_numbers
from ..nodes import node_sines
from .interpolation import series_table
from .phase_sum import PhaseSum, Sampler
from .quadrature import MidpointRule, tiles

_DEFAULT_REFINEMENT = 8
_EPSILON = np.finfo(float).eps


class _NodeIntegrand:
    """f = sin s · u_ss + 2 cos s · u_s at every phase, from the cosine series of u's even extension."""

    def __init__(self, points: int, phase_sum: PhaseSum, threads: int) -> None:
        self._points = points
        height, offsets = phase_sum.block_height, phase_sum.offsets
        buffers = [plans.buffer(height, 2 * points) for _ in range(phase_sum.threads)]
        transforms = [plans.forward(rows, rows, threads) for rows in buffers]
        self.samplers = [self._sampler(rows, plan) for rows, plan in zip(buffers, transforms, strict=True)]
        self._extension = buffers[0][0]
        self._forward = transforms[0] if height == 1 else plans.forward(self._extension, self._extension)

        self._to_cosines = np.exp(-0.5j * np.pi / points * np.arange(points)) / (2 * points)
        self._cosines = np.zeros(points + 2, complex)
        self._to_sines = 0.5j * (np.arange(1.0, points + 1) ** 2 - 1)
        self._sines = np.zeros(2 * points, complex)
        self._shifts = np.exp(-1j * np.pi / points * np.outer(offsets, mode_numbers(2 * points)))
        self._shifts[:, points] = -2j * np.sin(np.pi * offsets)  # modes N and −N alias to one coefficient

    def load(self, values: Array) -> None:
        points, cosines, sines = self._points, self._cosines, self._sines
        self._extension[:points] = values
        self._extension[points:] = values[::-1]
        self._forward()
        np.multiply(self._extension[:points], self._to_cosines, out=cosines[:points])
        modulus = np.abs(cosines)
        cosines[modulus < _EPSILON * modulus.max()] = 0  # Krasny's filter, relative to the data
        # The sine series of −f, because the samplers' forward transform evaluates it at −s.
        np.subtract(cosines[2:], cosines[:-2], out=sines[1 : points + 1])
        sines[1 : points + 1] *= self._to_sines
        np.negative(sines[points - 1 : 0 : -1], out=sines[points + 1 :])

    def _sampler(self, rows: Array, transform: plans.Transform) -> Sampler:
        halves = rows.reshape(len(rows), 2, -1)

        def sample(phases: slice, _: Array) -> Array:
            height = phases.stop - phases.start
            np.multiply(self._shifts[phases], self._sines, out=rows[:height])
            transform()
            return halves[:height]  # f(η), and f(π + η) = −f(π − η)

        return sample


class Convolution(Operator):
    """Second order in the refinement, for 0 < α < 2 and α ≠ 1. Each entry point builds its tables on first use."""

    def __init__(self, points: int, scale: float, alpha: float, refinement: int | None, threads: int) -> None:
        if alpha == 1 or alpha >= 2:
            raise ValueError(
                f'method "convolution" needs alpha < 2 and alpha ≠ 1; for alpha = {alpha:g} use method '
                '"spectral", or "galerkin" for time stepping'
            )
        self._points, self._threads = points, threads
        self._rule = MidpointRule(points, refinement or _DEFAULT_REFINEMENT, alpha, 1 - alpha)
        constant = 2 * scale**alpha * math.gamma(2 - alpha) * math.sin(math.pi / 2 * (1 - alpha))
        self._factor = node_sines(points) ** (alpha - 1) / constant

    @cached_property
    def _from_nodes(self) -> tuple[PhaseSum, _NodeIntegrand]:
        phase_sum = PhaseSum(series_table(self._rule), self._threads, mirror_sign=-1)
        return phase_sum, _NodeIntegrand(self._points, phase_sum, self._threads)

    @cached_property
    def _from_function(self) -> PhaseSum:
        return PhaseSum(self._rule.table(), self._threads)

    def __call__(self, values: Array) -> Array:
        # The operator commutes with x → −x, so values in ascending x can be treated as in ascending s.
        phase_sum, integrand = self._from_nodes
        integrand.load(values)
        result = phase_sum(*integrand.samplers)
        result *= self._factor
        return result

    def from_integrand(self, integrand: Callable[[Array], ArrayLike]) -> Array:
        phase_sum = self._from_function
        points, dtype_kinds = self._points, set()

        def sample(phases: slice, samples: Array) -> Array:
            for rows, cells in tiles(len(samples), points):
                position = phase_sum.offsets[phases][rows, None] + np.arange(cells.start, cells.stop)
                s = np.pi / points * np.stack([points - position, position], axis=1)  # mirrored, for ascending x
                values = integrand(s.ravel())
                values = finite_array("the integrand", values, (s.size,) if np.ndim(values) else ())
                samples[rows, :, cells] = values.reshape(s.shape) if values.ndim else values
                dtype_kinds.add(values.dtype.kind)
            return samples

        result = phase_sum(sample)  # on this thread alone: the function may not be thread-safe
        result *= self._factor
        return result if "c" in dtype_kinds else result.real.copy()
