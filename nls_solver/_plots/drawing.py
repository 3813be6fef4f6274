"""Check the options of a plot, and draw and save the figures that they name."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.cbook import is_math_text
from matplotlib.mathtext import MathTextParser

from .._common.errors import InputError, about, excerpt, suggestion
from .._common.types import Note
from .._config.readers import real, x_range
from .._config.translate import observables_of
from .._files import disk, layout
from .._files.reader import Run, open_run
from .._problem.names import COLUMNS, QUANTITIES, STANDARD_FIGURES
from .conservation import conservation_figure
from .journal import journal_figure
from .maps import SCALES
from .solution import solution_figure, write_animation
from .spectrum import spectrum_figure
from .stationary import draw_stationary, families_by_name, stored_states_in
from .style import Figure, PlotOptions, save, styled

Source = Run | str | os.PathLike[str]

_MOST_TIMES = 40
_MOST_RUNS = 1000


def draw(
    runs: Sequence[Source],
    output: str | os.PathLike[str] | None,
    format: str,
    animate: bool,
    show: str | Sequence[str] | None,
    options: PlotOptions,
    note: Note,
) -> list[Path]:
    if format not in layout.FIGURE_FORMATS:
        raise InputError(f"format {format!r} is not offered. {suggestion(str(format), layout.FIGURE_FORMATS)}")
    if families := families_by_name(runs):
        if animate:
            raise InputError("a stationary state has nothing to animate. Leave that option out.")
        stored = stored_states_in(runs[0]) if len(runs) == 1 else None
        folder = Path(output if output is not None else stored.parent if stored else ".")
        return draw_stationary(families, folder, format, [show] if isinstance(show, str) else show or [], options)
    standard = STANDARD_FIGURES if len(runs) == 1 else STANDARD_FIGURES[:1]
    names = [show] if isinstance(show, str) else list(show or (["modulus"] if options.times else standard))
    if len(runs) > 1 and (animate or (options.xlim and not options.times)):
        raise InputError("give one run, or several without --animate and --xlim: of several, only curves are drawn.")
    named = by_name(runs)
    first = next(iter(named.values()))
    figures = {name: figure_of(named, name, options, note) for name in names}
    if output is None:
        output = os.path.relpath(first.directory) if len(runs) == 1 else "."
    folder = Path(output)
    disk.make_directory(folder)
    paths = []
    for name, figure in figures.items():
        suffix = "_profiles" if options.times and name in QUANTITIES else ""
        with styled(for_journal=name not in STANDARD_FIGURES):
            paths.append(save(figure, folder / f"{name}{suffix}.{format}"))
    if animate:
        with styled():
            paths.append(write_animation(first, options, folder / layout.ANIMATION))
    return paths


def by_name(runs: Sequence[Source]) -> dict[str, Run]:
    if not runs:
        raise InputError("there is nothing to draw. Give a run, or its directory.")
    if len(runs) > _MOST_RUNS:
        raise InputError(f"{len(runs)} runs are over the limit of {_MOST_RUNS} in one picture. Give fewer.")
    opened = [run if isinstance(run, Run) else open_run(run) for run in runs]
    names = [run.directory.resolve().name for run in opened]
    distinct = names if len(set(names)) == len(names) else [os.path.relpath(run.directory) for run in opened]
    return dict(zip(distinct, opened, strict=True))


def figure_of(runs: Mapping[str, Run], name: str, options: PlotOptions, note: Note) -> Figure:
    for run in runs.values():
        offered = [*QUANTITIES, *COLUMNS, *observables_of(run.config), *STANDARD_FIGURES]
        if name not in offered:
            raise InputError(f"{run.directory} has no {excerpt(name)} to show. {suggestion(str(name), offered)}")
    if len(runs) > 1 and (name in STANDARD_FIGURES[1:] or (name in QUANTITIES and not options.times)):
        raise InputError("maps of several runs cannot be overlaid. Give one run, or draw profiles with --times.")
    with styled(for_journal=name not in STANDARD_FIGURES):
        if name == "solution":
            return solution_figure(run, options, note)
        if name == "spectrum":
            return spectrum_figure(run, options)
        return conservation_figure(runs, options) if name == "conservation" else journal_figure(runs, name, options)


def plot_options(xlim: Any, times: Any, scale: str | None, labels: Sequence[str] | None) -> PlotOptions:
    if scale not in (None, *SCALES):
        raise InputError(f"scale {excerpt(scale)} is not offered. {suggestion(str(scale), SCALES)}")
    with about("times"):
        is_list = isinstance(times, Iterable) and not isinstance(times, str)
        moments = () if times is None else tuple(map(real, times if is_list else [times]))
        if len(moments) > _MOST_TIMES:
            raise InputError(f"more than {_MOST_TIMES} profiles cannot be told apart. Give fewer, or draw a map.")
    xlim = None if xlim is None else x_range(xlim)
    return PlotOptions(xlim, scale, None if labels is None else _labels(labels), moments)


def _labels(labels: Sequence[str]) -> tuple[str, str]:
    if not isinstance(labels, list | tuple) or len(labels) != 2 or not all(isinstance(each, str) for each in labels):
        raise InputError(f'labels = {excerpt(labels)} is not usable. Give two texts, such as ("t", "z").')
    for label in filter(is_math_text, labels):
        try:
            MathTextParser("path").parse(label)
        except ValueError:
            raise InputError(f"labels: {excerpt(label)} is not valid mathtext for matplotlib. Correct it.") from None
    return labels[0], labels[1]
