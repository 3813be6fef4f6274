"""Check the options of a plot, and draw and save the figures that they name."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.cbook import is_math_text
from matplotlib.mathtext import MathTextParser

from .._common.errors import InputError, about, excerpt, suggestion
from .._common.types import Note
from .._config.fields import named_fields
from .._config.readers import real, x_range
from .._config.translate import observables_of
from .._files import disk, layout
from .._files.reader import Run, open_run
from .._problem.names import QUANTITIES, STANDARD_FIGURES, standard_columns
from .conservation import conservation_figure
from .journal import diagnostic_figure, quantity_figure
from .maps import SCALES
from .plane_solution import plane_solution_figure, write_plane_animation
from .planes import focus
from .sections import WAVENUMBERS, Section, read_slice, sections_of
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
    film = _at_most_planes(_sections(first, "solution", options), "solution") if animate else None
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
    if film:
        write = write_animation if len(film[0].axes) == 1 else write_plane_animation
        with styled():
            paths.append(write(film, options, folder / layout.ANIMATION))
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
        columns = standard_columns(run.grid.dimensions, named_fields(run.config))
        offered = [*QUANTITIES, *columns, *observables_of(run.config), *STANDARD_FIGURES]
        if name not in offered:
            raise InputError(f"{run.directory} has no {excerpt(name)} to show. {suggestion(str(name), offered)}")
    sections = {key: _sections(run, name, options) for key, run in runs.items()}
    if len(runs) > 1:
        _check_can_be_overlaid([fields[0] for fields in sections.values()], name, options)
    fields = next(iter(sections.values()))
    with styled(for_journal=name not in STANDARD_FIGURES):
        if name == "solution":
            return (solution_figure if len(fields[0].axes) == 1 else plane_solution_figure)(fields, options, note)
        if name == "spectrum":
            return spectrum_figure(fields, options)
        if name in QUANTITIES:
            return quantity_figure({key: _at_most_planes(each, name) for key, each in sections.items()}, name, options)
        if name == "conservation":
            return conservation_figure(sections, options)
        return diagnostic_figure(sections, name, options)


def _sections(run: Run, name: str, options: PlotOptions) -> list[Section]:
    if name != "wavenumbers" and (fixed := sorted(options.slice.keys() & WAVENUMBERS)):
        raise InputError(f"a slice at a fixed {fixed[0]} suits only --show wavenumbers. Fix {fixed[0][1]} instead.")
    return sections_of(run, options.slice, options.field)


def _at_most_planes(sections: list[Section], name: str) -> list[Section]:
    """Space is shown by a plane of constant z, or of constant kz."""
    if len(sections[0].axes) < 3:
        return sections
    if name == "wavenumbers":
        return [Section(each.run, {"kz": 0}, each.field) for each in sections]
    return [each.along(["x", "y"], focus(each)) for each in sections]


def _check_can_be_overlaid(sections: Sequence[Section], name: str, options: PlotOptions) -> None:
    if name not in (*STANDARD_FIGURES[1:], *QUANTITIES):
        return
    most = max(sections, key=lambda section: len(section.axes))
    if name in STANDARD_FIGURES or not options.times or len(most.axes) > 1:
        cut = " ".join(f"{axis}=0" for axis in most.run.grid.axes[1:])
        remedy = f"--times and --slice {cut}" if len(most.axes) > 1 else "--times"
        raise InputError(f"maps of several runs cannot be overlaid. Give one run, or draw profiles with {remedy}.")


def plot_options(
    xlim: Any, times: Any, scale: str | None, labels: Sequence[str] | None, slice: Any, field: str | None
) -> PlotOptions:
    if scale not in (None, *SCALES):
        raise InputError(f"scale {excerpt(scale)} is not offered. {suggestion(str(scale), SCALES)}")
    with about("times"):
        is_list = isinstance(times, Iterable) and not isinstance(times, str)
        moments = () if times is None else tuple(map(real, times if is_list else [times]))
        if len(moments) > _MOST_TIMES:
            raise InputError(f"more than {_MOST_TIMES} profiles cannot be told apart. Give fewer, or draw a map.")
    xlim = None if xlim is None else x_range(xlim)
    fixed = {} if slice is None else read_slice(slice)
    return PlotOptions(xlim, scale, None if labels is None else _labels(labels), moments, fixed, field)


def _labels(labels: Sequence[str]) -> tuple[str, str]:
    if not isinstance(labels, list | tuple) or len(labels) != 2 or not all(isinstance(each, str) for each in labels):
        raise InputError(f'labels = {excerpt(labels)} is not usable. Give two texts, such as ("t", "z").')
    for label in filter(is_math_text, labels):
        try:
            MathTextParser("path").parse(label)
        except ValueError:
            raise InputError(f"labels: {excerpt(label)} is not valid mathtext for matplotlib. Correct it.") from None
    return labels[0], labels[1]
