"""The style and options of every figure, and how one is saved.

The standard figures are drawn after every run, so they must be quick. They have a fixed layout and plain Unicode
labels, since matplotlib's layout engine and mathtext would take longer than all the rest.
"""

import io
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import matplotlib.figure
import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullLocator

from operators import Grid

from .._config.translate import equation_of
from .._files import disk
from .._files.reader import Run
from .._problem.grids import grid_caption, is_radial
from .._problem.problem import Equation
from .png import encode_png

_STYLE: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "figure.titlesize": 11,
    "legend.fontsize": 8.5,
    "axes.xmargin": 0,
    "grid.alpha": 0.25,
    "lines.linewidth": 1.3,
    "figure.constrained_layout.use": False,
    "figure.autolayout": False,
    "figure.dpi": 170,
    "savefig.dpi": "figure",
    "pdf.fonttype": 42,
    "text.usetex": False,
}
_JOURNAL: Any = {
    "font.size": 8,
    "legend.fontsize": 7,
    "lines.linewidth": 1.0,
    "axes.linewidth": 0.6,
    "figure.figsize": (3.4, 2.6),
    "figure.dpi": 300,
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class PlotOptions(NamedTuple):
    """The user's choices. None means the figure's own default."""

    xlim: tuple[float, float] | None = None
    scale: str | None = None
    labels: tuple[str, str] | None = None
    times: tuple[float, ...] = ()
    slice: Mapping[str, float] = {}
    field: str | None = None


class Figure(matplotlib.figure.Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        return _encoded(self, "png")


def styled(for_journal: bool = False) -> AbstractContextManager[None]:
    return matplotlib.rc_context(_STYLE | _JOURNAL if for_journal else _STYLE)


def literal(text: str) -> str:
    """Escape a user's text, so that matplotlib takes it neither for mathtext nor for a hidden label."""
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def colours(count: int) -> list[Any]:
    if count <= 10:
        return [f"C{i}" for i in range(count)]
    return list(matplotlib.colormaps["viridis"](np.linspace(0, 0.95, count)))


def mark_decades(axis: Axis, most: int = 6) -> None:
    axis.set_major_locator(LogLocator(numticks=most))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: "10" + f"{round(np.log10(value))}".translate(_SUPERSCRIPTS))


def axis_names(axes: Sequence[str], options: PlotOptions, form: str = "{}") -> tuple[dict[str, str], str]:
    """The labels of these axes, and of time. The user's labels name the first axis and time."""
    first, time = options.labels or (form.format(axes[0]), form.format("t"))
    return {axis: form.format(axis) for axis in axes} | {axes[0]: first}, time


def caption(run: Run, where: str = "") -> str:
    return title_of(equation_of(run.config), run.grid) + (f"; at {where}" if where else "")


def title_of(equation: Equation | None, grid: Grid | None = None) -> str:
    powers = [power for field in equation.fields for power in field.dispersion.powers] if equation else []
    alphas = " and ".join(f"{alpha:g}" for alpha in sorted({power.alpha for power in powers if power.coefficient}))
    size = f"N = {' × '.join(map(str, grid.shape))}, {grid_caption(grid)}" if grid else ""
    kind = f"radial in {grid.dimensions}D" if grid and is_radial(grid) else ""
    parts = [f"α = {alphas}" if alphas else "", kind, size]
    return ", ".join(filter(None, parts))


def legend_below(figure: Figure, handles: Sequence[Any], columns: int) -> None:
    """Outside the panels, where it covers no curve."""
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False, columnspacing=1.2)


def _encoded(figure: matplotlib.figure.Figure, format: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=format)
    return content.getvalue()


def save(figure: matplotlib.figure.Figure, path: Path) -> Path:
    format = path.suffix[1:]
    disk.replace_file(path, encode_png(figure) if format == "png" else _encoded(figure, format))
    return path
