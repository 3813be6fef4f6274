"""Run a config from Python."""

import os

from .._errors import InputError, NumericsError, about
from .._input.config import Source, load_config
from .._input.schema import positive, whole
from .._signals import deadline
from .._storage.reader import Run, open_run
from .job import Job


def run(
    config: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    wall_time: float | None = None,
    threads: int | None = None,
    progress: bool = False,
    plots: bool = False,
) -> Run:
    """Run `config` into the directory `output` (by default `output.directory`), as `nls-run` does.

    After `wall_time` seconds it returns a run whose status is "paused". Raises `InputError` before anything is
    changed, `NumericsError` with the last good state saved, or `OutputError`.
    """
    if resume and overwrite:
        raise InputError("resume and overwrite contradict each other. Pass one.")
    with about("threads"):
        threads = None if threads is None else whole(1, 4096)(threads)
    with about("wall_time"):
        should_pause = deadline(None if wall_time is None else positive(wall_time))
    checked = load_config(config, None if output is None else {"output.directory": output})
    result = Job(checked, resume, overwrite, threads, progress, should_pause).execute()
    if plots:
        result.draw()
    if result.outcome.status == "failed":
        raise NumericsError(result.outcome.reason)
    return open_run(result.directory)
