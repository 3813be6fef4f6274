"""From a config's dotted keys to the typed values that the rest takes, and back."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from operators import Grid

from .._grids import GRIDS, build_grid
from .._problem import Checks, Equation, InitialFile, Method, Problem, Schedule, Stepping
from .._term import Term
from .config import Config, expand_home, expression, load_config, settings_of


@dataclass(frozen=True)
class Output:
    directory: Path
    checkpoint_seconds: float


def output_of(config: Config) -> Output:
    return Output(expand_home(config["output.directory"]), config["output.checkpoint_seconds"])


def grid_of(config: Config) -> Grid:
    settings = {key.removeprefix("grid."): value for key, value in config.items() if key.startswith("grid.")}
    return build_grid(settings.pop("kind"), settings)


def initial_of(config: Config) -> Term | InitialFile:
    if "initial.file" in config:
        return InitialFile(Path(config["initial.file"]), config.get("initial.time"))
    return expression(config, "initial.expression")


def problem_of(config: Config) -> Problem:
    def if_given(key: str) -> Any:
        """A default is left open, so that it follows later changes to the problem."""
        return config[key] if key in settings_of(config).values else None

    return Problem(
        Equation(
            config["equation.alpha"],
            config["equation.dispersion"],
            expression(config, "equation.nonlinearity"),
            expression(config, "equation.potential"),
        ),
        grid_of(config),
        initial_of(config),
        Stepping(
            config["time.integrator"],
            config.get("time.step"),
            config.get("time.tolerance"),
            config.get("time.max_step", Stepping.max_step),
            is_named=if_given("time.integrator") is not None,
        ),
        Schedule(config["time.end"], if_given("output.interval"), if_given("output.diagnostics_interval")),
        Method(config.get("operator.method", Method.name), config.get("operator.refinement")),
        Checks(
            config["checks.mass_tolerance"],
            config["checks.resolution_tolerance"],
            config.get("checks.max_amplitude"),
        ),
    )


def config_for(problem: Problem, original: Config) -> Config:
    """`original`, changed to the numerical settings and the end of `problem`."""
    old, new = _numerical_keys(problem_of(original)), _numerical_keys(problem)
    return load_config(original, {key: new.get(key) for key in old | new if new.get(key) != old.get(key)})


def _numerical_keys(problem: Problem) -> dict[str, Any]:
    has_methods = len(problem.grid.stepping_methods) > 1
    return {
        "grid.kind": GRIDS[type(problem.grid)],
        **{f"grid.{name}": value for name, value in asdict(problem.grid).items()},
        "operator.method": problem.method.name if has_methods else None,
        "operator.refinement": problem.method.refinement,
        "time.end": problem.end,
        "time.integrator": problem.stepping.name,
        "time.step": problem.stepping.step,
        "time.tolerance": problem.stepping.tolerance,
        "time.max_step": problem.stepping.max_step if problem.stepping.max_step < math.inf else None,
        **{f"checks.{name}": value for name, value in asdict(problem.checks).items()},
    }
