"""Run a sweep's members, and gather their results."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from itertools import takewhile
from pathlib import Path

from .._common.console import Progress
from .._common.errors import InputError
from .._common.signals import deadline
from .._config.config import Config, settings_of
from .._files import disk
from .._files.directory import RunDirectory, already_exists, contains_run
from .._files.reader import open_run
from .._files.states import STATES
from .._run.stationary_job import clear_states
from .launch import GRACE_SECONDS, Request
from .permit import LOCK, permit_in
from .plan import Plan
from .pools import Pool
from .stored import checkpoint_of, stored_reports
from .summary import DONE, NAME, Summary, earlier_members

_FIGURE = "comparison.png"
_MAX_CURVES = 60
_STOP_SECONDS = GRACE_SECONDS + 1  # after this, no more reports are awaited


def run_sweep(
    plan: Plan, pool: Pool, should_pause: Callable[[], bool], resume: bool, overwrite: bool, plots: bool, shown: bool
) -> Summary:
    _refuse_to_replace(plan, resume or overwrite)
    disk.make_directory(plan.directory)
    with disk.locked(plan.directory / LOCK):
        if overwrite:
            _clear(plan)
        summary = Summary(plan)
        summary.write()
        configs = {member.name: member.config for member in plan.members if member.config}
        with permit_in(plan.directory) as permit, closing(Progress("members done:", 0, len(configs), shown)) as bar:
            awaited = set()
            for name in takewhile(lambda _: not should_pause(), configs):
                pool.submit(name, _request(configs[name], permit.with_name(name), plots, permit))
                awaited.add(name)
            _gather(pool, awaited, summary, bar, lambda: should_pause() or not permit.exists())
            disk.remove(permit)
            _gather_after_stop(pool, awaited, summary)
        if silent := {name: each for name, each in configs.items() if summary.reports[name]["status"] == "pending"}:
            summary.reports |= stored_reports(silent, plan.directory)
        summary.write()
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


def _request(config: Config, directory: Path, plots: bool, permit: Path) -> Request:
    """Send only the keys that the user gave, because a resume treats defaults differently."""
    settings = {key: config[key] for key in settings_of(config).values if key in config}
    settings["output.directory"] = str(directory)
    checkpoint = checkpoint_of(config, directory)
    return {"settings": settings, "plots": plots, "checkpoint": str(checkpoint), "permit": str(permit)}


def _collect(pool: Pool, awaited: set[str], summary: Summary) -> bool:
    """Move the new reports to the summary. Returns whether there were any."""
    reports = pool.collect()
    awaited.difference_update(reports)
    summary.reports |= reports
    if not reports:
        time.sleep(0.02)
    return bool(reports)


def _gather(pool: Pool, awaited: set[str], summary: Summary, bar: Progress, should_pause: Callable[[], bool]) -> None:
    total = len(awaited)
    while awaited and not should_pause():
        if _collect(pool, awaited, summary):
            summary.write()
        bar.update(total - len(awaited), f"{summary.count('failed', 'refused')} failed")


def _gather_after_stop(pool: Pool, awaited: set[str], summary: Summary) -> None:
    is_late = deadline(_STOP_SECONDS)
    while awaited and not is_late():
        pool.stop()
        _collect(pool, awaited, summary)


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
