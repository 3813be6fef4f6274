"""The rules of docs/architecture.md."""

import ast
import graphlib
import re
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import resolve_name

import numpy as np
import pytest
from support import ROOT, soliton

from nls_solver._config.schema import KEYS
from nls_solver._problem.dispersion import Dispersion
from nls_solver._problem.grids import GRIDS
from nls_solver._problem.problem import Equation, Field, Problem, Schedule, Stepping
from nls_solver._problem.term import Term
from nls_solver._run.simulation import Simulation
from nls_solver._verify.estimate import estimate
from nls_solver._verify.trials import Trials
from operators import Domain, Eigenbasis, Grid, MappedGrid, SelfAdjointOperator

SIBLINGS = ("operators", "integrators")
PAGE = (ROOT / "docs/architecture.md").read_text()


@cache
def nodes_of(path):
    return list(ast.walk(ast.parse(path.read_text())))


def nodes_in(*folders):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in nodes_of(path):
            yield path.relative_to(ROOT).as_posix(), node


def imports():
    """For each module, the project's modules that it imports, also lazily or only for types."""
    found = {}
    for path, node in nodes_in("nls_solver", *SIBLINGS):
        module = path.removesuffix(".py").replace("/", ".")
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for name in (source, *(f"{source}.{alias.name}" for alias in node.names)):
                if (name in SIBLINGS and not node.level) or (ROOT / f"{name.replace('.', '/')}.py").exists():
                    found.setdefault(module, set()).add(name)
    return found


@pytest.mark.slow
def test_imports_go_one_way():
    layers = ["_version", *re.findall(r"(?m)^\| `(_\w+)(?:\.py)?` \|", PAGE), "__init__"]
    present = {path.stem for path in (ROOT / "nls_solver").glob("_*")} - {"__pycache__"}
    assert set(layers) == present
    for module, sources in imports().items():
        package, layer = module.split(".")[:2]
        for source in sources:
            if package != "nls_solver":
                assert source.startswith(f"{package}."), module
            elif source not in SIBLINGS:
                assert layers.index(source.split(".")[1]) <= layers.index(layer), (module, source)


@pytest.mark.slow
def test_there_are_no_import_cycles():
    assert len(list(graphlib.TopologicalSorter(imports()).static_order())) > 100


@pytest.mark.slow
def test_packages_import_only_each_others_public_names():
    taken = []
    for path, node in nodes_in("nls_solver"):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith(SIBLINGS) for alias in node.names), path
        elif isinstance(node, ast.ImportFrom) and not node.level and node.module.startswith(SIBLINGS):
            assert node.module in SIBLINGS, path
            taken += [(node.module, alias.name) for alias in node.names]
    assert taken and [name for package, name in taken if name not in import_module(package).__all__] == []


@pytest.mark.slow
def test_only_the_table_of_grids_depends_on_the_kind_of_grid():
    names = {grid_class.__name__ for grid_class in GRIDS}
    for path, node in nodes_in("nls_solver", "operators"):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("isinstance", "issubclass"):
            assert not any(name in ast.unparse(node.args[1]) for name in names), path
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            assert not any(getattr(side, "value", None) in GRIDS.values() for side in sides), path


def test_operators_name_no_config_key_in_a_message():
    for path, node in nodes_in("operators"):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and ">>>" not in node.value:
            assert not any(key in node.value for key in KEYS), path


@pytest.mark.slow
def test_no_dotted_key_is_looked_up_below_the_config_layer():
    below = ("_discrete", "_files", "_stationary", "_setup", "_stepping", "_checks", "_plots", "_run", "_verify")
    comparing_configs = ("nls_solver/_run/resume.py", "nls_solver/_verify/report.py")
    for path, node in nodes_in(*(f"nls_solver/{layer}" for layer in below)):
        if isinstance(node, ast.Subscript):
            key = node.slice
        elif isinstance(node, ast.Compare):
            key = node.left
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "get":
            key = node.args[0]
        else:
            continue
        assert path in comparing_configs or getattr(key, "value", None) not in tuple(KEYS), path


def pulse_problem(grid, potential, stepping):
    cubic = Term.of_function(lambda rho: rho, ["rho"])
    initial = Term.of_function(lambda x: soliton(x.clip(-300, 300), 0), ["x"])
    return Problem(
        Equation((Field(Dispersion.of(2, 0.5), cubic, potential),)), grid, (initial,), Schedule(1.0), stepping
    )


def final_state(problem):
    simulation = Simulation(problem)
    return simulation.stepper.advance_to(simulation.start, problem.end)


@pytest.mark.parametrize(
    "potential", [Term.of_function(lambda t, x: 6 * t + 0 * x, ("t", "x")), Term.of_values(np.full(160, 3.0))]
)
def test_a_problem_needs_no_config(potential):
    grid = MappedGrid(160, 5)
    state = final_state(pulse_problem(grid, potential, Stepping(tolerance=1e-10)))
    assert state.psi.shape == (1, *grid.shape)
    assert np.abs(state.psi - np.exp(-3j) * soliton(grid.x.clip(-300, 300), 1)).max() < 1e-8


@dataclass(frozen=True)
class Multiplier(SelfAdjointOperator):
    symbol: np.ndarray

    def __call__(self, values):
        return np.fft.ifft(self.symbol * np.fft.fft(values))

    def plus(self, other, factor):
        return Multiplier(self.symbol + factor * other.symbol)

    def diagonalise(self, factor, potential):
        return Eigenbasis(factor * self.symbol, np.fft.fft, np.fft.ifft)

    def preconditioner(self, shift):
        return Multiplier(1 / (self.symbol + shift)).of_real


@dataclass(frozen=True)
class DifferenceGrid(Grid):
    """A periodic box with second differences, written from the manual's table and the public names alone."""

    length: float

    domain = Domain.PERIODIC
    extent_name = "length"
    mode_family = "Fourier"

    @property
    def x(self):
        return self.position(np.arange(self.points))

    @property
    def weights(self):
        return np.full(self.points, self.length / self.points)

    @property
    def edge(self):
        return np.flatnonzero(np.abs(self.x) > 0.45 * self.length)

    @property
    def mode_index(self):
        return np.abs(np.fft.fftfreq(self.points, 1 / self.points))

    @property
    def largest_wavenumber(self):
        return np.pi * self.points / self.length

    def position(self, cells):
        return (cells / self.points - 0.5) * self.length

    def interpolate(self, values, x):
        return np.exp(1j * np.multiply.outer(x - self.x[0], self._wavenumbers())) @ np.fft.fft(values) / self.points

    def mirrored(self, values):
        return np.roll(values[::-1], 1)

    def coefficients(self, values):
        return np.fft.fft(values) * self.length**0.5 / self.points

    def fourier_transform(self, values, wavenumbers):
        return (values * self.weights) @ np.exp(-1j * np.outer(self.x, wavenumbers))

    def momentum(self, values):
        return float(self._wavenumbers() @ np.abs(self.coefficients(values)) ** 2)

    def limiting_factor(self, values):
        return "core"

    def self_adjoint_operator(self, alpha, threads=1):
        spacing = self.length / self.points
        return Multiplier(np.abs(2 / spacing * np.sin(spacing / 2 * self._wavenumbers())) ** alpha)

    def refinements(self, level):
        return {"grid": self.resized(2 * round(self.points * 1.5**level / 2), self.length)}

    def extent_for(self, radius):
        return 16 * radius

    def _wavenumbers(self):
        return 2 * np.pi * np.fft.fftfreq(self.points, self.length / self.points)


def test_the_manuals_table_lists_just_what_a_new_grid_must_define():
    table = PAGE.partition("## Adding a grid")[2].partition("Optional")[0]
    listed = {name for row in re.findall(r"(?m)^ *\|.*", table) for name in re.findall(r"`(\w+)`", row.split("|")[1])}
    defined = {name for name in vars(DifferenceGrid) if not name.startswith("_")}
    inherited = {*Grid._renamed, *Grid._renamed.values(), "stands_for_line"} - {"mode_index", "limiting_factor"}
    assert listed == defined - inherited


def test_a_grid_that_the_solver_has_never_seen_is_run_and_verified():
    grid = DifferenceGrid(256, 40)
    problem = pulse_problem(grid, Term.of_values(0.0), Stepping("split4", step=0.05))
    trials = Trials(None, 60, shown=False)
    given = trials.as_given(problem)
    error = np.abs(given.psi - soliton(grid.x, 1)).max()
    assert error > 1e-3 and 0.9 < estimate(trials, problem, given).error / error < 3
