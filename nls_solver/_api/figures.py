"""The pictures as matplotlib figures."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .._common.errors import InputError
from .._common.types import ignore
from .._plots.drawing import Source, by_name, draw, figure_of, look_of
from .._plots.stationary import family_figure, state_figure
from .._plots.style import styled
from .._stationary.state import StationaryState
from .stationary import Family


def figure(
    subject: Source | Sequence[Source] | StationaryState | Family,
    show: str | None = None,
    *,
    xlim: Sequence[float] | None = None,
    times: float | Sequence[float] | None = None,
    scale: str | None = None,
    labels: Sequence[str] | None = None,
) -> Figure:
    """A picture to restyle or to save, which a notebook shows. It writes no file, and does not involve pyplot.

    Of a run, `show` is "solution" (the default), "conservation", "spectrum" or a name that `nls-plot --show` takes, and
    the other options are that command's. A list of runs gives overlaid curves. A state or a family takes no options.
    """
    if isinstance(subject, StationaryState | Family):
        if any(option is not None for option in (show, xlim, times, scale, labels)):
            raise InputError("a state or a family has one picture, and no options. Restyle it through figure.axes.")
        with styled():
            if isinstance(subject, Family):
                return family_figure(subject, subject._varied, subject._has_stability)
            return state_figure(subject, stability=True)
    runs: Any = subject if isinstance(subject, list | tuple) else [subject]
    look = look_of(xlim, times, scale, labels)
    default = "modulus" if look.times else "solution" if len(runs) == 1 else "conservation"
    return figure_of(by_name(runs), show or default, look, ignore)


def plot(
    *runs: Source,
    output: str | os.PathLike[str] | None = None,
    xlim: Sequence[float] | None = None,
    format: str = "png",
    animate: bool = False,
    show: str | Sequence[str] | None = None,
    times: float | Sequence[float] | None = None,
    scale: str | None = None,
    labels: Sequence[str] | None = None,
) -> list[Path]:
    """Draw one run's standard figures, or those named in `show`, as `nls-plot` does. Returns the files.

    Of several runs it overlays the drifts, or the curves in `show`. The files go to `output`: by default the run's
    own directory, or for several runs the working directory.
    """
    return draw(runs, output, format, animate, show, look_of(xlim, times, scale, labels), ignore)
