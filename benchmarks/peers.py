"""rkstiff and SciPy in a periodic box. They get planned FFTW transforms, as we have."""

import math
from functools import partial

import numpy as np
import pyfftw
from rkstiff.etd4 import ETD4
from rkstiff.etd35 import ETD35
from rkstiff.solveras import SolverConfig
from scipy.integrate import solve_ivp

import nls_solver


def theirs(solve, case, points, length, value):
    grid = nls_solver.PeriodicGrid(points, length)
    linear = -0.5j * np.abs(2 * np.pi * np.fft.fftfreq(points, length / points)) ** case.alpha
    modes, nodes = pyfftw.zeros_aligned(points, complex), pyfftw.zeros_aligned(points, complex)
    backward = pyfftw.FFTW(modes, nodes, direction="FFTW_BACKWARD").execute
    forward = pyfftw.FFTW(nodes, modes).execute

    def nonlinear(coefficients):
        modes[:] = coefficients
        backward()
        np.multiply(nodes, nodes.real**2 + nodes.imag**2, out=nodes)
        forward()
        return modes * (1j / points)

    start = np.fft.fft(case.initial(grid.x), norm="forward")
    evolve = solve(linear, nonlinear, case.end, value)
    return grid, lambda: np.fft.ifft(evolve(start), norm="forward")


def etd4(linear, nonlinear, end, step):
    solver, count = ETD4(linear, nonlinear), math.ceil(end / step)

    def evolve(u):
        # Its own loop sums the steps, and can overshoot the end by one.
        solver.reset()
        for _ in range(count):
            u = solver.step(u, end / count)
        return u

    return evolve


def etd35(linear, nonlinear, end, tolerance):
    return partial(ETD35(linear, nonlinear, SolverConfig(epsilon=tolerance)).evolve, t0=0, tf=end, store_data=False)


def scipy_dop853(linear, nonlinear, end, tolerance):
    def evolve(u):
        options = {"method": "DOP853", "t_eval": [end], "rtol": tolerance, "atol": tolerance * np.abs(u).max() / 10}
        return solve_ivp(lambda _, v: linear * v + nonlinear(v), (0, end), u, **options).y[:, -1]

    return evolve
