"""Draw runs and stationary states, as matplotlib figures or as files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .._common.types import ignore
from .._plots.drawing import Source, by_name, draw, figure_of, plot_options
from .._plots.stationary import default_pictures, families_by_name, stationary_figure
from .._stationary.state import Family, StationaryState


def figure(
    subject: Source | StationaryState | Family | Sequence[Source | StationaryState | Family],
    show: str | None = None,
    *,
    xlim: Sequence[float] | None = None,
    times: float | Sequence[float] | None = None,
    scale: str | None = None,
    labels: Sequence[str] | None = None,
    slice: str | Sequence[str] | Mapping[str, float] | None = None,
    field: str | None = None,
) -> Figure:
    """Return a matplotlib figure, to restyle, save or show in a notebook. It writes no file, and does not use pyplot.

    Parameters
    ----------
    subject : Run, StationaryState, Family, path, or a list of one kind
        What to draw. Several give overlaid curves. A path is where `nls-run` or `nls-stationary` wrote.
    show : str, optional
        A standard figure: "solution", "conservation" or "spectrum".
        A quantity: "modulus", "density", "real", "imag", "phase" or "wavenumbers".
        Or the name of a diagnostic or an observable.
        The default is "modulus" with `times`, else "solution" for one run and "conservation" for several.
        Of stationary states: "stationary", "profile", "family", or a column of stationary.csv.
    xlim : pair of float, optional
        The range of x, or of k for "wavenumbers". By default the grid's window, or where the solution is visible.
        In a plane it is the range of both axes.
    times : float or sequence of float, optional
        Draw a quantity's profiles at these times, in place of its map over x and t.
        In a plane they are the times of the panels.
    scale : {"linear", "sqrt", "log"}, optional
        The scale of the colours, or of the vertical axis.
    labels : pair of str, optional
        The names of x and t on the axes; in a bifurcation diagram, the labels of its axes.
    slice : str, sequence of str or mapping, optional
        Coordinates to fix, as in "y=0", "y=0, z=1" or {"y": 0}. A line that remains is drawn like a run on the line.
        For "wavenumbers", "ky=0" cuts through the transform, and "y=0" gives the transform of the cut.
    field : str, optional
        The one field to draw, of a run or a state with several. By default they are side by side.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If a run cannot be read, or an option does not suit the subject.

    Examples
    --------
    >>> import nls_solver
    >>> soliton = {"equation.alpha": 2, "initial.expression": "sech(x)", "time.end": 0.1}
    >>> run = nls_solver.run(soliton | {"grid.points": 128, "grid.scale": 4}, "soliton", overwrite=True)
    >>> [panel] = nls_solver.figure(run, "density", times=[0, 0.1]).axes
    >>> [line.get_label() for line in panel.lines]
    ['$t$ = 0', '$t$ = 0.1']
    """
    runs: Any = subject if isinstance(subject, list | tuple) and not isinstance(subject, Family) else [subject]
    options = plot_options(xlim, times, scale, labels, slice, field)
    if families := families_by_name(runs):
        return stationary_figure(families, show or default_pictures(families)[0], options)
    default = "modulus" if options.times else "solution" if len(runs) == 1 else "conservation"
    return figure_of(by_name(runs), show or default, options, ignore)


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
    slice: str | Sequence[str] | Mapping[str, float] | None = None,
    field: str | None = None,
) -> list[Path]:
    """Write the figures of one or more runs to files, as `nls-plot` does.

    Parameters
    ----------
    *runs : Run or path
        Runs, or directories of runs or of stationary states. Several give overlaid curves.
    output : path, optional
        The directory for the files. By default the run's own, or for several runs the working directory.
    format : {"png", "pdf", "svg"}, default "png"
        The file format.
    animate : bool, default False
        Also write solution.gif. It needs a single run.
    show : str or sequence of str, optional
        The figures to draw, by the names that `figure` takes.
        The default is "modulus" with `times`, else the standard figures for one run and "conservation" for several.
    xlim, times, scale, labels, slice, field : optional
        As in `figure`.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Raises
    ------
    InputError
        If a run cannot be read, or an option is not valid.
    OutputError
        If a file cannot be written.

    Examples
    --------
    >>> import nls_solver
    >>> soliton = {"equation.alpha": 2, "initial.expression": "sech(x)", "time.end": 0.1}
    >>> run = nls_solver.run(soliton | {"grid.points": 128, "grid.scale": 4}, "soliton", overwrite=True)
    >>> [path.name for path in nls_solver.plot(run, show="density", xlim=(-5, 5))]
    ['density.png']
    """
    return draw(runs, output, format, animate, show, plot_options(xlim, times, scale, labels, slice, field), ignore)
