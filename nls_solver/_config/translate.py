"""Translate a config's dotted keys into the dataclasses of a problem, and back."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from .._common.errors import InputError, about, excerpt, suggestion
from .._problem.dispersion import Dispersion
from .._problem.grids import kind_of
from .._problem.problem import (
    ZERO,
    Checks,
    Constraint,
    Equation,
    Field,
    InitialFile,
    Method,
    Problem,
    Schedule,
    StationaryTarget,
    Stepping,
    Variation,
)
from .._problem.term import Term
from .config import (
    Config,
    axes_of,
    coefficients,
    expand_home,
    expression,
    load_config,
    require,
    section_of,
    settings_of,
)
from .fields import field_names, key_for, named_fields
from .schema import FIELD_KEYS, KEYS, field_of, general_key, variables_of


class Output(NamedTuple):
    directory: Path
    checkpoint_seconds: float


def output_of(config: Config) -> Output:
    return Output(expand_home(config["output.directory"]), config["output.checkpoint_seconds"])


def equation_of(config: Mapping[str, Any]) -> Equation:
    return Equation(tuple(_field_of(config, name) for name in field_names(config)))


def _field_of(config: Mapping[str, Any], name: str) -> Field:
    keys = {setting: key for setting in FIELD_KEYS if (key := key_for(config, name, setting)) in config}

    def term(setting: str) -> Any:
        return expression(config, keys[setting], name) if setting in keys else None

    alpha, factors = (config[keys["alpha"]], coefficients(config, keys["dispersion"])) if "alpha" in keys else ([], [])
    symbol, source = term("symbol"), term("source")
    with about(keys.get("symbol")):
        dispersion = Dispersion.of(alpha, factors, symbol, len(axes_of(config)))
    own_keys = frozenset(setting for setting, key in keys.items() if field_of(key))
    terms = term("nonlinearity"), term("potential"), source or ZERO, term("response")
    return Field(dispersion, *terms, name, own_keys, term("frequency"))


def checks_of(config: Config) -> Checks:
    return Checks(**section_of(config, "checks"))


def target_of(config: Config) -> StationaryTarget:
    settings = section_of(config, "stationary")
    settings.pop("guess", None)
    keys = [(name, key_for(config, name, "guess")) for name in field_names(config)]
    if any(key in config for _, key in keys):
        if "level" in settings:
            raise InputError("stationary.level and a field's guess contradict each other. Keep one.")
        settings["guesses"] = tuple(expression(config, key, name) if key in config else ZERO for name, key in keys)
    return StationaryTarget(**settings)


def describes_state(config: Config) -> bool:
    return any(general_key(key).startswith(("stationary.", "fields.frequency")) for key in config)


def has_section(config: Config, section: str) -> bool:
    return bool(section_of(config, section))


def variation_of(config: Config) -> Variation:
    require(config, "family.vary", "family.to")
    name, to, branch = config["family.vary"], config["family.to"], config.get("family.branch")
    quantities: dict[str, Constraint] = {"stationary.frequency": "frequency", "stationary.mass": "mass"}
    choices = [*quantities, "equation.alpha", *(key for key in config if key.startswith("parameters."))]
    if name not in choices:
        likely = next((key for key in choices if key.endswith(f".{name}")), name)
        raise InputError(f"family.vary: {excerpt(name)} cannot be varied. {suggestion(likely, choices)}")
    if isinstance(config.get(name), list):
        raise InputError(f"family.vary: {name} is a list, and only one number can be varied. Vary another key.")
    if name in KEYS:
        with about("family.to"):
            KEYS[name].read(to)
    if name in quantities:
        return Variation(name, to, branch, quantities[name])
    return Variation(name, to, branch, None, lambda value: equation_of({**config, name: value}), config[name])


def initial_of(config: Config, given: Mapping[str, Term] | None = None) -> tuple[Term | InitialFile, ...]:
    """Of each field. Those that are `given` replace the config's."""
    with about(settings_of(config).origin):
        require(config, "time.end")
        return tuple((given or {}).get(name) or _initial_of(config, name) for name in field_names(config))


def _initial_of(config: Config, field: str) -> Term | InitialFile:
    keys = [f"fields.{field}.initial", f"fields.{field}.file", "initial.expression", "initial.file"]
    if not (key := next((each for each in keys if each in config), None)):
        if named_fields(config):
            raise InputError(
                f'{keys[0]} is missing. Add initial = "sech(x)", or "0", or a file, under [fields.{field}].'
            )
        raise InputError('initial.expression is missing. Add expression = "exp(-x^2)", or a file, under [initial].')
    if variables_of(key):
        return expression(config, key, field)
    columns = tuple(config.get("initial.columns", ())) or None
    choice = config.get("initial.time"), config.get("initial.state"), columns, config.get("initial.field")
    return InitialFile(Path(config[key]), *choice)


def observables_of(config: Config) -> dict[str, str]:
    """The integrand of each observable by name, in the order of their columns."""
    return dict(sorted(section_of(config, "observables").items()))


def problem_without_start(config: Config) -> Problem:
    """With every field zero, for a config that may have no initial state."""
    return problem_of(config, dict.fromkeys(field_names(config), ZERO))


def problem_of(config: Config, initial: Mapping[str, Term] | None = None) -> Problem:
    """`initial` replaces the config's initial state of the fields that it names."""
    with about(settings_of(config).origin):
        require(config, "time.end")

    def if_given(key: str) -> Any:
        """None for a default, so that it is recomputed if the problem changes."""
        return config[key] if key in settings_of(config).values else None

    return Problem(
        equation_of(config),
        config.grid,
        initial_of(config, initial),
        Schedule(config["time.end"], if_given("output.interval"), if_given("output.diagnostics_interval")),
        Stepping(
            config["time.integrator"],
            config.get("time.step"),
            config.get("time.tolerance"),
            config.get("time.max_step", Stepping.max_step),
            is_named=if_given("time.integrator") is not None,
        ),
        Method(config.get("operator.method", Method.name), config.get("operator.refinement")),
        checks_of(config),
        target_of(config) if describes_state(config) else None,
        {name: expression(config, f"observables.{name}") for name in observables_of(config)},
    )


def config_for(problem: Problem, original: Config) -> Config:
    """`original`, changed to the numerical settings and the end of `problem`."""
    old, new = _numerical_keys(problem_without_start(original)), _numerical_keys(problem)
    return load_config(original, {key: new.get(key) for key in old | new if new.get(key) != old.get(key)})


def _numerical_keys(problem: Problem) -> dict[str, Any]:
    has_methods = len(problem.grid.stepping_methods) > 1
    return {
        "grid.kind": kind_of(problem.grid),
        **{f"grid.{name}": value for name, value in problem.grid.settings.items()},
        "operator.method": problem.method.name if has_methods else None,
        "operator.refinement": problem.method.refinement,
        "time.end": problem.end,
        "time.integrator": problem.stepping.name,
        "time.step": problem.stepping.step,
        "time.tolerance": problem.stepping.tolerance,
        "time.max_step": problem.stepping.max_step if problem.stepping.max_step < math.inf else None,
        **{f"checks.{name}": value for name, value in asdict(problem.checks).items()},
    }


def is_stationary(config: Config) -> bool:
    """Whether it describes a stationary state, and no run."""
    return describes_state(config) and "time.end" not in config
