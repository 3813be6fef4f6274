"""Draw runs."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from .._common.errors import InputError, about, excerpt, suggestion
from .._common.types import Note
from .._config.readers import real, window
from .._config.translate import observables_of
from .._files import disk, layout
from .._files.reader import Run, open_run
from .._problem.names import COLUMNS, FIELDS, STANDARD_FIGURES
from .conservation import conservation_figure
from .journal import journal_figure
from .maps import SCALES, Look
from .sampling import visible_window
from .solution import solution_figure
from .spectrum import spectrum_figure
from .style import Figure, save, styled

Source = Run | str | os.PathLike[str]

_MOST_TIMES = 40


def draw(
    runs: Sequence[Source],
    output: str | os.PathLike[str] | None,
    format: str,
    animate: bool,
    show: str | Sequence[str] | None,
    look: Look,
    note: Note,
) -> list[Path]:
    if format not in layout.FIGURE_FORMATS:
        raise InputError(f"format {format!r} is not offered. {suggestion(str(format), layout.FIGURE_FORMATS)}")
    standard = STANDARD_FIGURES if len(runs) == 1 else STANDARD_FIGURES[:1]
    names = [show] if isinstance(show, str) else list(show or (["modulus"] if look.times else standard))
    if len(runs) > 1 and (animate or (look.window and not look.times)):
        raise InputError("give one run, or several without --animate and --xlim: of several, only curves are drawn.")
    named = by_name(runs)
    first = next(iter(named.values()))
    figures = {name: figure_of(named, name, look, note) for name in names}
    folder = Path(output if output is not None else os.path.relpath(first.directory) if len(runs) == 1 else ".")
    disk.make_directory(folder)
    paths = []
    for name, figure in figures.items():
        with styled(for_journal=name not in STANDARD_FIGURES):
            paths.append(
                save(figure, folder / f"{name}{'_profiles' if look.times and name in FIELDS else ''}.{format}")
            )
    if animate:
        from .animation import animate as write_film

        with styled():
            limits = look.window or visible_window(first)
            paths.append(write_film(first, limits, look.labels or ("x", "t"), folder / layout.ANIMATION))
    return paths


def by_name(runs: Sequence[Source]) -> dict[str, Run]:
    if not runs:
        raise InputError("there is nothing to draw. Give a run, or its directory.")
    opened = [run if isinstance(run, Run) else open_run(run) for run in runs]
    names = [run.directory.resolve().name for run in opened]
    distinct = names if len(set(names)) == len(names) else [os.path.relpath(run.directory) for run in opened]
    return dict(zip(distinct, opened, strict=True))


def figure_of(runs: Mapping[str, Run], name: str, look: Look, note: Note) -> Figure:
    for run in runs.values():
        offered = [*FIELDS, *COLUMNS, *observables_of(run.config), *STANDARD_FIGURES]
        if name not in offered:
            raise InputError(f"{run.directory} has no {excerpt(name)} to show. {suggestion(str(name), offered)}")
    if len(runs) > 1 and (name in STANDARD_FIGURES[1:] or (name in FIELDS and not look.times)):
        raise InputError("maps of several runs cannot be overlaid. Give one run, or draw profiles with --times.")
    with styled(for_journal=name not in STANDARD_FIGURES):
        if name == "solution":
            return solution_figure(run, look, note)
        if name == "spectrum":
            return spectrum_figure(run, look)
        return conservation_figure(runs, look) if name == "conservation" else journal_figure(runs, name, look)


def look_of(xlim: object, times: object, scale: str | None, labels: Sequence[str] | None) -> Look:
    if scale not in (None, *SCALES):
        raise InputError(f"scale {excerpt(scale)} is not offered. {suggestion(str(scale), SCALES)}")
    with about("times"):
        listed = (
            () if times is None else times if isinstance(times, Iterable) and not isinstance(times, str) else [times]
        )
        moments = tuple(map(real, listed))
        if len(moments) > _MOST_TIMES:
            raise InputError(f"more than {_MOST_TIMES} profiles cannot be told apart. Give fewer, or draw a map.")
    return Look(None if xlim is None else window(xlim), scale, None if labels is None else _labels(labels), moments)


def _labels(labels: Sequence[str]) -> tuple[str, str]:
    if not isinstance(labels, list | tuple) or len(labels) != 2 or not all(isinstance(each, str) for each in labels):
        raise InputError(f'labels = {excerpt(labels)} is not usable. Give two texts, such as ("t", "z").')
    from matplotlib.cbook import is_math_text
    from matplotlib.mathtext import MathTextParser

    for label in filter(is_math_text, labels):
        try:
            MathTextParser("path").parse(label)
        except ValueError:
            raise InputError(f"labels: {excerpt(label)} is not mathematics that matplotlib knows. Mend it.") from None
    return labels[0], labels[1]
