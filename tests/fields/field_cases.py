"""Configs with several fields, sources or symbols, and a plain solver of them that shares no code with the product."""

import json

import numpy as np
from scipy.integrate import solve_ivp
from support import DATA

REFERENCES = json.loads((DATA / "fields.json").read_text())

RING = {"grid.kind": "periodic", "grid.points": 32, "grid.length": "2*pi", "time.end": 1, "output.interval": 1}
BOX = {"grid.kind": "isolated", "grid.points": 192, "grid.length": 48, "time.end": 1, "output.interval": 0.5}
COUPLER = BOX | {
    "equation.alpha": 2,
    "fields.u.source": "-0.6*v",
    "fields.u.initial": "sech(x)",
    "fields.v.source": "-0.6*u",
    "fields.v.initial": "0",
}


def plain_solution(grid, start, symbols, forces, end):
    """i ψ_t = symbol·ψ + force(t, *fields), in a periodic box."""
    axes = tuple(range(1, 1 + grid.dimensions))
    k = np.ix_(*(2 * np.pi * np.fft.fftfreq(line.points, line.length / line.points) for line in grid.lines))
    table = np.array([np.broadcast_to(each, grid.shape) for each in symbols(*k)])

    def rhs(t, y):
        psi = y.reshape(table.shape)
        linear = np.fft.ifftn(table * np.fft.fftn(psi, axes=axes), axes=axes)
        return (-1j * (linear + np.array(np.broadcast_arrays(*forces(t, *psi))))).ravel()

    first = np.array(np.broadcast_arrays(*start, np.zeros(grid.shape, complex)))[:-1].ravel()
    return solve_ivp(rhs, (0, end), first, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1].reshape(table.shape)
