"""The look of every figure, and how one is saved."""

import io
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from operators import Grid

from .._input.translate import equation_of
from .._problem import Equation
from .._storage import disk
from .._storage.reader import Run

_STYLE: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "figure.titlesize": 11,
    "legend.fontsize": 8.5,
    "axes.xmargin": 0,
    "grid.alpha": 0.25,
    "lines.linewidth": 1.3,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,
    "text.usetex": False,
}


def styled() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_STYLE)


def literal(text: str) -> str:
    """A user's words, not to be read as mathematics or as a hidden label."""
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def colours(count: int) -> list[Any]:
    if count <= 10:
        return [f"C{i}" for i in range(count)]
    return list(matplotlib.colormaps["viridis"](np.linspace(0, 0.95, count)))


def caption(run: Run) -> str:
    return grid_caption(equation_of(run.config), run.grid)


def grid_caption(equation: Equation | None, grid: Grid) -> str:
    alpha = rf"$\alpha = {equation.alpha:g}$, " if equation else ""
    return f"{alpha}$N = {grid.points}$, {grid.caption}"


def save(figure: Figure, path: Path) -> Path:
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:])
    disk.replace_file(path, content.getvalue())
    return path
