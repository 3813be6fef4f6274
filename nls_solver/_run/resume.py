"""Which changes to a config a resume accepts."""

from pathlib import Path

import numpy as np

from .._common.errors import InputError
from .._common.types import Array, ignore
from .._config.config import Config, load_config, require, settings_of, stored_config
from .._config.expressions.syntax import parse
from .._config.fields import field_names
from .._config.schema import RESUMABLE, field_of, general_key, variables_of
from .._config.translate import initial_of
from .._files.checkpoint import Checkpoint
from .._files.initial.reading import read_state
from .._files.reader import open_run, states_of
from .._problem.problem import InitialFile

# The defaults of these depend on time.end or were chosen by the solver, so a resume keeps the stored values.
_INHERITED = ("output.interval", "output.diagnostics_interval", "time.integrator")


def resumed_config(config: Config, checkpoint: Checkpoint, directory: Path) -> Config:
    stored = stored_config(checkpoint.config)
    require(config, "time.end")
    inherited = [key for key in _INHERITED if key not in settings_of(config).values]
    if not any(general_key(key).startswith("initial.") for key in config):  # as when it came from Python
        inherited += [key for key in stored if key.startswith("initial.")]
    config = load_config(config, {key: stored[key] for key in inherited})
    changes = [
        f"{key} ({stored.get(key, 'not set')} → {config.get(key, 'not set')})"
        for key in sorted(stored.keys() | config.keys())
        if not key.startswith(RESUMABLE) and not _same(key, stored, config, directory)
    ]
    if changes:
        raise InputError(
            f"the run in {directory} cannot be resumed with a changed {', '.join(changes)}. Only time.end, [checks] "
            "and output.checkpoint_seconds may change. Undo that, or start anew with --overwrite or another --output."
        )
    if config["time.end"] < checkpoint.state.t:
        raise InputError(
            f"time.end = {config['time.end']:g} is before t = {checkpoint.state.t:.10g}, which the run in "
            f"{directory} has reached. Raise it, or start anew with --overwrite."
        )
    return config


def is_same_setting(key: str, stored: Config, config: Config) -> bool:
    """Expressions may differ in their spacing."""
    old, new = stored.get(key), config.get(key)
    return parse(old) == parse(new) if old and new and variables_of(key) else old == new


def _same(key: str, stored: Config, config: Config, directory: Path) -> bool:
    old, new = stored.get(key), config.get(key)
    if general_key(key) != "initial.file" or old == new or old is None or new is None:
        return is_same_setting(key, stored, config)
    # The file is not needed, and its folder changes when a run moves to another machine.
    if not Path(new).exists():
        return Path(old).name == Path(new).name
    run = open_run(directory)
    return all(
        _agree_to_round_off(read_state(file, run.grid, ignore, name, run.fields)[0], first)
        for name, file, first in zip(field_names(config), initial_of(config), *states_of(run, [0]), strict=True)
        if isinstance(file, InitialFile) and field_of(key) in (name, None)
    )


def _agree_to_round_off(state: Array, first: Array) -> bool:
    return bool(np.abs(state - first).max() <= 1e-12 * np.abs(first).max())


def check_same_start(psi: Array, checkpoint: Checkpoint, directory: Path) -> None:
    [first] = states_of(open_run(directory), [0]) if checkpoint.extents else [checkpoint.state.psi]
    if not _agree_to_round_off(psi, first):
        remedy = "Pass that one, or start anew with overwrite."
        raise InputError(f"the run in {directory} began from another initial state. {remedy}")


def is_complete(config: Config, checkpoint: Checkpoint) -> bool:
    if checkpoint.status == "max_amplitude":
        stopped_at = stored_config(checkpoint.config)["checks.max_amplitude"]
        if config.get("checks.max_amplitude", np.inf) <= stopped_at:
            return True
    return checkpoint.state.t == config["time.end"]
