"""Run a sweep's members, and gather their results."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from .._common.console import Progress
from .._common.errors import InputError
from .._config.config import Config, settings_of
from .._config.translate import is_stationary
from .._files import disk, layout
from .._files.directory import RunDirectory, already_exists, contains_run
from .._files.reader import open_run
from .._files.states import STATES
from .._run.stationary_job import clear_states
from .launch import Request
from .plan import Plan
from .pools import Pool
from .summary import DONE, NAME, Summary, earlier_members

_FIGURE = "comparison.png"
_MAX_CURVES = 60


def run_sweep(
    plan: Plan, pool: Pool, should_pause: Callable[[], bool], resume: bool, overwrite: bool, plots: bool, shown: bool
) -> Summary:
    _refuse_to_replace(plan, resume or overwrite)
    disk.make_directory(plan.directory)
    with disk.locked(plan.directory / "sweep.lock"):
        if overwrite:
            _clear(plan)
        summary = Summary(plan)
        summary.write()
        configs = {member.name: member.config for member in plan.members if member.config}
        for name, config in configs.items():
            pool.submit(name, _request(config, plan.directory.absolute() / name, plots))
        with closing(Progress("members done:", 0, len(configs), shown)) as progress:
            _gather(pool, len(configs), summary, progress, should_pause)
        if plots and not summary.count("paused", "pending"):
            (_draw_states if plan.is_stationary else _draw_runs)(plan, summary)
    return summary


def _refuse_to_replace(plan: Plan, allowed: bool) -> None:
    earlier = earlier_members(plan.directory)
    if earlier is None:
        raise InputError(f"{plan.directory / NAME} was not written by a sweep. Move it, or choose another --output.")
    if not allowed and (earlier or any(_has_results(plan.directory / member.name) for member in plan.members)):
        raise already_exists(plan.directory, "sweep")


def _has_results(path: Path) -> bool:
    return contains_run(path) or (path / STATES).exists()


def _clear(plan: Plan) -> None:
    names = {*(earlier_members(plan.directory) or ()), *(member.name for member in plan.members)}
    paths = [plan.directory / name for name in sorted(names) if _has_results(plan.directory / name)]
    inputs = {Path(m.config["initial.file"]) for m in plan.members if m.config and "initial.file" in m.config}
    for check_only in (True, False):  # check every directory before removing any
        for path in paths:
            if plan.is_stationary:
                clear_states(path, check_only)
                continue
            with RunDirectory(path) as directory:
                directory.lock(create=False)
                directory.refuse_to_replace(overwrite=True)
                for source in inputs:
                    directory.refuse_as_source(source)
                if not check_only:
                    directory.clear()
    disk.remove(plan.directory / _FIGURE)


def _request(config: Config, directory: Path, plots: bool) -> Request:
    """Send only the keys that the user gave, because a resume treats defaults differently."""
    settings = {key: config[key] for key in settings_of(config).values if key in config}
    settings["output.directory"] = str(directory)
    checkpoint = STATES if is_stationary(config) else layout.CHECKPOINT
    return {"settings": settings, "plots": plots, "checkpoint": str(directory / checkpoint)}


def _gather(pool: Pool, total: int, summary: Summary, progress: Progress, should_pause: Callable[[], bool]) -> None:
    done = 0
    while done < total:
        if should_pause():
            pool.stop()
        if reports := pool.collect():
            done += len(reports)
            summary.reports |= reports
            summary.write()
        else:
            time.sleep(0.02)
        progress.update(done, f"{summary.count('failed', 'refused')} failed")


def _draw_states(plan: Plan, summary: Summary) -> None:
    from .._plots.stability_map import stability_map_figure
    from .._plots.style import save, styled

    members = [(member.values, summary.reports[member.name]) for member in plan.members]
    if any("mass" in report for _, report in members):
        with styled():
            save(stability_map_figure(members, plan.observables), plan.directory / _FIGURE)


def _draw_runs(plan: Plan, summary: Summary) -> None:
    from .._plots.comparison import MemberResult, comparison_figure
    from .._plots.style import save, styled

    members = [member for member in plan.members if "time" in summary.reports[member.name]]
    if members:
        shown = members[:: math.ceil(len(members) / _MAX_CURVES)]
        runs = {member.label: open_run(plan.directory / member.name) for member in shown}
        readings = [
            MemberResult(member.values, {name: report[name] for name in plan.observables}, bool(report["reason"]))
            for member in members
            if (report := summary.reports[member.name])["status"] in DONE
        ]
        with styled():
            save(comparison_figure(runs, readings), plan.directory / _FIGURE)
