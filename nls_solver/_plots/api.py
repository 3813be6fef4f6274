"""Draw runs."""

import os
from collections.abc import Sequence
from pathlib import Path

from .._errors import InputError, suggestion
from .._input.schema import window
from .._storage import disk, layout
from .._storage.reader import Run, open_run
from .conservation import conservation_figure
from .sampling import visible_window
from .solution import animate as write_animation
from .solution import solution_figure
from .spectrum import spectrum_figure
from .style import save, styled


def plot(
    *runs: Run | str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    xlim: Sequence[float] | None = None,
    format: str = "png",
    animate: bool = False,
) -> list[Path]:
    """Draw one run's standard figures, or overlay the drifts of several, as `nls-plot` does. Returns the files.

    They go to `output`: by default the run's own directory, or for several runs the working directory.
    """
    if format not in layout.FIGURE_FORMATS:
        raise InputError(f"format {format!r} is not offered. {suggestion(str(format), layout.FIGURE_FORMATS)}")
    if not runs or (len(runs) > 1 and (animate or xlim is not None)):
        raise InputError("give one run, or several without --animate and --xlim: of several, only drifts are drawn.")
    limits = None if xlim is None else window(xlim)
    opened = [run if isinstance(run, Run) else open_run(run) for run in runs]
    names = [run.directory.resolve().name for run in opened]
    labels = names if len(set(names)) == len(names) else [os.path.relpath(run.directory) for run in opened]
    folder = Path(output if output is not None else os.path.relpath(opened[0].directory) if len(runs) == 1 else ".")
    with styled():
        figures = {"conservation": conservation_figure(dict(zip(labels, opened, strict=True)))}
        if len(runs) == 1:
            limits = limits or visible_window(opened[0])
            figures |= {
                "solution": solution_figure(opened[0], limits),
                "spectrum": spectrum_figure(opened[0]),
            }
        disk.make_directory(folder)
        paths = [save(figure, folder / f"{name}.{format}") for name, figure in figures.items()]
        if animate and limits:
            paths.append(write_animation(opened[0], limits, folder / layout.ANIMATION))
    return paths
