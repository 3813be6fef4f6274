"""From a config to a grid, an equation, an initial state and a stepper."""

import sys
from pathlib import Path

import numpy as np

from integrators import AdaptiveSteps, FixedSteps, State
from integrators._steppers import Stepper
from operators import MappedGrid
from operators._arguments import Array
from operators._laplacian import build_method
from operators._modes import levels_off, modes_of

from .._errors import InputError, about, warn
from .._input.config import Config, expression
from .._input.grid import build_grid
from .._integrators import INTEGRATORS
from . import ground_state
from .equation import Equation
from .initial_file import Note, read_state
from .ledger import WithLedger
from .resources import check_resources
from .terms import Nonlinearity, Potential, finite_on


class Problem:
    def __init__(self, config: Config, threads: int) -> None:
        check_resources(config)
        self.config, self.integrator = config, INTEGRATORS[config["time.integrator"]]
        self.grid = grid = build_grid(config)
        self.modes = modes_of(grid)
        alpha, dispersion = config["equation.alpha"], config["equation.dispersion"]
        nonlinearity = Nonlinearity(expression(config, "equation.nonlinearity"), grid.x)
        self._ground_state = ground_state.in_expressions(grid, alpha, dispersion, nonlinearity)
        potential = Potential(expression(config, "equation.potential"), grid.x, config["time.end"], self._ground_state)
        name, refinement = config.get("operator.method", "galerkin"), config.get("operator.refinement")
        method = build_method(grid, alpha, name, refinement, threads)
        self.equation = Equation(grid, method, dispersion, nonlinearity, potential)
        self._ledger = [0.0] if potential.has_gain else []

    def psi(self, state: State) -> Array:
        return state.y[:-1] if self._ledger else state.y

    def mass_gained(self, state: State) -> float:
        return float(state.y[-1].real) if self._ledger else 0.0

    def initial_state(self, note: Note) -> State:
        config, x = self.config, self.grid.x
        key = "initial.file" if "initial.file" in config else "initial.expression"
        formula = None if key == "initial.file" else expression(config, key)
        with about(key if formula else f"{key} {config[key]}"):
            if formula:
                values = formula.bind(x, self._ground_state).checked()
            else:
                values = read_state(Path(config[key]), config.get("initial.time"), self.grid, note)
            remedy = "Look for a division by zero, an overflow, or the root or log of a negative number."
            psi = finite_on(x, values, remedy).astype(complex)
            self._check_size(psi)
        if formula and "x" in formula.names and not psi.any():
            warn(f"{key} is zero at every node. If it is not meant to be, the grid misses it: use a finer one.")
        return State(0.0, np.append(psi, self._ledger))

    def _check_size(self, psi: Array) -> None:
        peak = np.abs(psi).max()
        if peak == 0:
            return
        share = self.grid.weights * np.abs(psi / peak) ** 2
        outermost = (share[0] + share[-1]) / share.sum()
        if isinstance(self.grid, MappedGrid) and (levels_off(psi) or outermost > 0.1 + 4 / len(psi)):
            raise InputError(
                f"does not decay: its modulus is {np.abs(psi[[0, -1]]).max():.3g} at |x| = {self.grid.x[-1]:.4g}. "
                'Give a state of finite mass, raise grid.scale if it is merely wide, or use grid.kind = "periodic".'
            )
        if not 1e-75 < peak < 1e75:
            raise InputError(f"peaks at {peak:.3g}, where its energy is beyond floating point. Rescale it.")

    def stepper(self, largest_step: float = sys.float_info.max) -> Stepper:
        scheme = self.integrator.scheme(WithLedger(self.equation) if self._ledger else self.equation)
        if "time.step" in self.config:
            return FixedSteps(scheme, min(self.config["time.step"], largest_step))
        weights = np.append(self.grid.weights, self._ledger)
        return AdaptiveSteps(scheme, self.config["time.tolerance"], weights, largest_step)
