"""Two solvers for iψ_t = ½(−Δ)^{α/2}ψ − g(|ψ|²)ψ in a periodic square. They use nothing of ours.

Each prepares a function that returns its seconds of stepping and ψ at the end. The seconds include the scheme's
coefficients, and exclude compiling, planning, the initial state and output.
"""

import re
import shutil
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyfftw

_BLOCK = 2**13  # nodes whose buffers stay in the processor's cache
_PADDING = 4  # without it, the columns of a grid such as 256² compete for a few lines of the cache


@dataclass(frozen=True)
class Problem:
    alpha: float
    nonlinearity: str  # of rho, valid both in Python and in C++
    initial: str  # of x and y, likewise
    end: float


@dataclass(frozen=True)
class Box:
    points: int
    length: float
    # An absorbing edge: on each axis the rate of damping rises quadratically from 0 at `interior` to `damping`.
    interior: float = 0.0
    damping: float = 0.0

    @property
    def x(self):
        return self.length * (np.arange(self.points) / self.points - 0.5)

    @property
    def rate(self):
        return self.damping * ((np.abs(self.x) - self.interior).clip(0) / (self.length / 2 - self.interior)) ** 2

    def interpolate(self, psi, x):
        """The trigonometric interpolant on the mesh x × x."""
        k = 2 * np.pi * np.fft.fftfreq(self.points, self.length / self.points)
        waves = np.exp(1j * np.outer(x - self.x[0], k))
        waves[:, self.points // 2] = waves[:, self.points // 2].real
        return waves @ np.fft.fft2(psi, norm="forward") @ waves.T


def _symmetric(flows, drifts):
    """The fractions of a step for the nonlinear flows and the linear drifts between them, from the first few."""
    drifts = (*drifts, 0.5 - sum(drifts))
    return (*flows, 1 - 2 * sum(flows), *flows[::-1]), (*drifts, *drifts[::-1])


# By order: Strang's splitting, and Blanes and Moan's of six and of ten stages.
_SPLITTINGS = {
    2: ((0.5, 0.5), (1.0,)),
    4: _symmetric(
        (0.0792036964311957, 0.353172906049774, -0.0420650803577195), (0.209515106613362, -0.143851773179818)
    ),
    6: _symmetric(
        (0.0502627644003922, 0.413514300428344, 0.0450798897943977, -0.188054853819569, 0.541960678450780),
        (0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175),
    ),
}


def _nonlinear_flow(nonlinearity, psi):
    """A function of the duration that rotates `psi` in place, a block at a time."""
    g, flat = eval(f"lambda rho: {nonlinearity}"), psi.reshape(-1)
    buffers = np.empty(_BLOCK, complex), np.empty(_BLOCK), np.empty(_BLOCK)
    blocks = [flat[start : start + _BLOCK] for start in range(0, flat.size, _BLOCK)]
    blocks = [(block, *(buffer[: block.size] for buffer in buffers)) for block in blocks]

    def flow(duration):
        for block, rotation, scale, tangent in blocks:
            np.square(block.view(float), rotation.view(float))
            np.multiply(g(np.add(rotation.real, rotation.imag, scale)), duration / 2, tangent)
            # e^{iθ} from tan(θ/2), which is cheaper than a sine and a cosine.
            np.square(np.tan(tangent, tangent), scale)
            scale += 1
            np.divide(2, scale, scale)
            np.subtract(scale, 1, rotation.real)
            np.multiply(scale, tangent, rotation.imag)
            block *= rotation

    return flow


def split_step(problem, box, order, steps):
    """Splitting in place, with measured plans. The last flow of a step is merged with the first of the next."""
    n, h, (flows, drifts) = box.points, problem.end / steps, _SPLITTINGS[order]
    padded = pyfftw.zeros_aligned((n, n + _PADDING), complex)
    psi = padded[:, :n]
    forward, backward = (
        pyfftw.FFTW(psi, psi, axes=(0, 1), direction=direction, flags=["FFTW_MEASURE"]).execute
        for direction in ("FFTW_FORWARD", "FFTW_BACKWARD")
    )
    flow = _nonlinear_flow(problem.nonlinearity, padded)
    start = np.pad(
        eval(problem.initial, {"exp": np.exp, "i": 1j, "x": box.x[:, None], "y": box.x}), [(0, 0), (0, _PADDING)]
    )

    def evolve(u):
        # The symbol is even on each axis, so a quarter of it gives the whole. The padding of ψ stays 0.
        squares = (2 * np.pi / box.length * np.arange(n // 2 + 1)) ** 2
        symbol = 0.5 * np.add.outer(squares, squares) ** (problem.alpha / 2)
        sizes = np.minimum(np.arange(n), n - np.arange(n))
        columns = np.pad(sizes, (0, _PADDING))
        propagators = {d: (np.exp(-1j * d * h * symbol) / n**2)[sizes].take(columns, axis=1) for d in set(drifts)}
        decay = np.exp(-h * box.rate)
        mask = np.outer(decay, np.pad(decay, (0, _PADDING))).astype(complex) if box.damping else None
        flow(flows[0] * h)
        for remaining in range(steps - 1, -1, -1):
            last = flows[-1] + (flows[0] if remaining else 0)
            for drift, fraction in zip(drifts, (*flows[1:-1], last), strict=True):
                forward()
                u *= propagators[drift]
                backward()
                flow(fraction * h)
            if box.damping:
                u *= mask

    def solve():
        padded[...] = start
        began = time.perf_counter()
        evolve(padded)
        return time.perf_counter() - began, psi

    return solve


_XMDS_SCRIPT = """<?xml version="1.0" encoding="UTF-8"?>
<simulation xmds-version="2">
  <name>plane</name>
  <features>
    <auto_vectorise/>
    <fftw plan="measure"/>
    <globals><![CDATA[
      #include <time.h>
      double began;
      double now() {{ timespec t; clock_gettime(CLOCK_MONOTONIC, &t); return t.tv_sec + 1e-9*t.tv_nsec; }}
    ]]></globals>
  </features>
  <geometry>
    <propagation_dimension>t</propagation_dimension>
    <transverse_dimensions>
      <dimension name="x" lattice="{box.points}" domain="(-{half}, {half})"/>
      <dimension name="y" lattice="{box.points}" domain="(-{half}, {half})"/>
    </transverse_dimensions>
  </geometry>
  <vector name="wave" type="complex" dimensions="x y">
    <components>psi</components>
    <initialisation><![CDATA[ psi = {problem.initial}; ]]></initialisation>
  </vector>
  <vector name="edge" type="real" dimensions="x y">
    <components>rate</components>
    <initialisation><![CDATA[
      real a = fmax(fabs(x) - {box.interior}, 0.0), b = fmax(fabs(y) - {box.interior}, 0.0);
      rate = {box.damping}*(a*a + b*b)/pow({half} - {box.interior}, 2);
    ]]></initialisation>
  </vector>
  <sequence>
    <filter><![CDATA[ began = now(); ]]></filter>
    <integrate algorithm="{algorithm}" interval="{problem.end}" steps="{steps}">
      <samples>0</samples>
      <operators>
        <integration_vectors>wave</integration_vectors>
        <dependencies>edge</dependencies>
        <operator kind="ip" constant="yes" type="imaginary">
          <operator_names>L</operator_names>
          <![CDATA[ L = -0.5*i*pow(kx*kx + ky*ky, {problem.alpha}/2.0); ]]>
        </operator>
        <![CDATA[
          real rho = mod2(psi);
          dpsi_dt = L[psi] + complex({growth}, {problem.nonlinearity})*psi;
        ]]>
      </operators>
    </integrate>
    <filter><![CDATA[ printf("stepping %.6f\\n", now() - began); ]]></filter>
    <filter>
      <dependencies basis="x y">wave</dependencies>
      <![CDATA[
        static FILE *file = fopen("psi.bin", "wb");
        fwrite(&psi, sizeof(complex), 1, file);
      ]]>
    </filter>
  </sequence>
  <output format="binary">
    <sampling_group basis="x(0) y(0)" initial_sample="yes">
      <moments>mass</moments>
      <dependencies>wave</dependencies>
      <![CDATA[ mass = mod2(psi); ]]>
    </sampling_group>
  </output>
</simulation>
"""


def has_xmds():
    return shutil.which("xmds2") is not None


def _output(directory, *words):
    done = subprocess.run(words, cwd=directory.name, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise SystemExit(f"{words[0]} exited with {done.returncode}:\n{done.stdout}")
    return done.stdout


def xmds(problem, box, algorithm, steps):
    """A Runge–Kutta method in the interaction picture, in the C++ program that XMDS2 writes."""
    directory = tempfile.TemporaryDirectory()  # removed once `solve` is
    script = _XMDS_SCRIPT.format(
        problem=problem,
        box=box,
        half=box.length / 2,
        growth="-rate" if box.damping else 0.0,
        algorithm=algorithm,
        steps=steps,
    )
    Path(directory.name, "plane.xmds").write_text(script)
    _output(directory, "xmds2", "plane.xmds")

    def solve():
        elapsed = float(re.search(r"stepping (\S+)", _output(directory, "./plane"))[1])
        return elapsed, np.fromfile(Path(directory.name, "psi.bin"), complex).reshape(box.points, -1)

    return solve
