"""The result of a verification: in Python, on the screen and on disk."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path

from .._common.console import table
from .._config.config import Config, load_config
from .._config.schema import KEYS
from .._config.translate import is_stationary
from .._files import disk
from .._problem.grids import is_radial
from .._version import __version__

_NAMES = {"time": "time stepping", "grid": "grid", "box": "box", "refinement": "refinement r", "round_off": "round-off"}


@dataclass(frozen=True)
class Verification:
    """The result of `verify`: an error estimate, or the settings that meet a target. Print it for a summary.

    Attributes
    ----------
    config : Config
        The config that was verified. With a target, the one that was found.
    time : float
        The time at which the error was measured.
    xlim : tuple of float or None
        The range of each coordinate in which it was measured. None means everywhere.
    error : float or None
        The estimate of max |ψ − exact|. None if the runs do not converge.
    sources : dict of str to float
        The error from each source that applies: "time", "grid", "box" and "refinement". Only "round_off", if finer
        settings change nothing beyond that.
    dominant : str or None
        The largest of the sources.
    target : float or None
        The error that was asked for.
    failure : str or None
        Why there is no estimate, or why the target was not met. None on success.
    errors : dict of str to float
        Of a stationary state: the errors of its "profile", its "mass" or "frequency", and its "growth_rate".
        `error` is then that of the profile, and `time` is 0.

    Examples
    --------
    >>> import nls_solver
    >>> soliton = {"equation.alpha": 2, "initial.expression": "sech(x)", "time.end": 0.1}
    >>> result = nls_solver.verify(soliton | {"grid.points": 64, "grid.scale": 4})
    >>> print(result.failure, result.dominant, result.error < 1e-3)
    None grid True
    """

    config: Config
    time: float
    xlim: tuple[float, float] | None
    error: float | None
    sources: dict[str, float] = field(default_factory=dict)
    target: float | None = None
    failure: str | None = None
    errors: dict[str, float] = field(default_factory=dict)

    @property
    def dominant(self) -> str | None:
        return max(self.sources, key=self.sources.__getitem__, default=None)

    def __str__(self) -> str:
        grid = self.config.grid
        whole = f"the whole {('line', 'plane', 'space')[grid.dimensions - 1]}"
        place = f"{self.xlim[0]:g} ≤ {', '.join(grid.axes)} ≤ {self.xlim[1]:g}" if self.xlim else whole
        place = f"r ≤ {self.xlim[1]:g}" if self.xlim and is_radial(grid) else place
        is_state = is_stationary(self.config)
        place = f"{'of the stationary state' if is_state else f'at t = {self.time:.8g}'} on {place}"
        if self.error is None:
            return f"no estimate of the error {place}"
        rows = [(_NAMES[name], f"{error:.1e}") for name, error in self.sources.items()]
        rows.append(("best reached" if self.failure else "total", f"{self.error:.1e}"))
        if self.dominant:
            rows.append(("dominated by", _NAMES[self.dominant]))
        rows += [
            (f"error of the {name.replace('_', ' ')}", "undecided" if math.isnan(error) else f"{error:.1e}")
            for name, error in self.errors.items()
            if name != "profile"
        ]
        if self.target and not self.failure:
            keys = [key for key in KEYS if key.startswith("grid.") and key != "grid.dimensions"]
            keys += [] if is_state else ["operator.refinement", "time.integrator", "time.step", "time.tolerance"]
            rows += [(key, str(self.config[key]).removesuffix(".0")) for key in keys if key in self.config]
        return f"estimated largest |ψ − exact| {place}\n{table(rows)}"


def write(result: Verification, directory: Path) -> list[Path]:
    names = ("error", "sources", "dominant", "time", "xlim", "target", "failure")
    content = {name: getattr(result, name) for name in names}
    if result.errors:
        content["errors"] = {name: None if math.isnan(error) else error for name, error in result.errors.items()}
    content |= {"package_version": __version__, "config": dict(result.config)}
    files = {"verify.json": json.dumps(content, indent=2) + "\n"}
    if result.target and not result.failure:
        # A directory of its own, so that it runs beside a run of the original.
        config = load_config(result.config, {"output.directory": f"{result.config['output.directory']}-verified"})
        heading = f"# Meets a target of {result.target:g}: {str(result).splitlines()[0]} is {result.error:.1e}.\n\n"
        files["verified.toml"] = heading + config.to_toml()
    disk.make_directory(directory)
    for name, text in files.items():
        disk.replace_file(directory / name, text.encode())
    return [directory / name for name in files]
