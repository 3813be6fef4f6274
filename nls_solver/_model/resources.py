"""The memory, disk and steps that a config needs, and the limits on them."""

import os

from operators._eigenbasis import LARGEST_ORDER, matrix_order

from .._console import size
from .._errors import InputError
from .._input.config import Config
from .._integrators import INTEGRATORS

LARGEST_OUTPUT = 10**13
MOST_RECORDS = 10**8
MOST_STEPS = 10**12
MOST_FINE_CELLS = 2**31


def dense_order(config: Config) -> int:
    if config["grid.kind"] != "mapped" or not INTEGRATORS[config["time.integrator"]].exact_linear_part:
        return 0
    return matrix_order(config["grid.points"], config["equation.potential"] != "0")


def memory_needed(config: Config) -> float:
    """A rough upper estimate in bytes, with the interpreter and its libraries."""
    per_point = 2500 if config.get("operator.method") == "convolution" else 1000
    return 2e8 + per_point * config["grid.points"] + 64 * dense_order(config) ** 2


def _records(config: Config, key: str) -> float:
    return config["time.end"] / config[key] + 2


def disk_needed(config: Config) -> float:
    states = _records(config, "output.interval") + 4  # the grid, and three checkpoints while one is replaced
    return 16 * config["grid.points"] * states + 80 * _records(config, "output.diagnostics_interval")


def check_resources(config: Config) -> None:
    points = config["grid.points"]
    if dense_order(config) > LARGEST_ORDER:
        raise InputError(
            f"grid.points = {points} is too many for {config['time.integrator']} on the mapped grid, where it "
            f"serves up to {2 * LARGEST_ORDER} points, or {LARGEST_ORDER} with a potential or an odd number. "
            'Use fewer, time.integrator = "dop853", or grid.kind = "periodic".'
        )
    if points * config.get("operator.refinement", 1) > MOST_FINE_CELLS:
        raise InputError(f"operator.refinement × grid.points is over the limit of {MOST_FINE_CELLS}. Lower one.")
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if memory_needed(config) > memory:
        raise InputError(
            f"grid.points = {points} needs about {size(memory_needed(config))} of memory, and this machine has "
            f"{size(memory)}. Use fewer points."
        )
    if config["time.end"] / config.get("time.step", config["time.end"]) > MOST_STEPS:
        raise InputError(f"time.step makes more than the limit of {MOST_STEPS:.0e} steps. Raise it.")
    for key in ("output.interval", "output.diagnostics_interval"):
        if _records(config, key) > MOST_RECORDS:
            raise InputError(f"{key} makes more than the limit of {MOST_RECORDS:.0e} records. Raise it.")
    if disk_needed(config) > LARGEST_OUTPUT:
        raise InputError(
            f"output.interval makes {size(disk_needed(config))} of output, over the limit of "
            f"{size(LARGEST_OUTPUT)}. Raise it."
        )
