"""Choose and write the pictures of stationary states and families."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from .._common.errors import InputError, excerpt, suggestion
from .._files import disk
from .._files.directory import contains_run
from .._files.states import STATES, contains_states
from .._stationary.files import columns_of, read_stored
from .._stationary.state import Family, StationaryState, equation_of_state
from .bifurcation import bifurcation_figure
from .profiles import profiles_figure, sections_of_state
from .state import state_figure
from .style import Figure, PlotOptions, literal, save, styled, title_of

_STATE, _FAMILY, _PROFILE = "stationary", "family", "profile"


def families_by_name(subjects: Sequence[object]) -> dict[str, Family] | None:
    """Each is a state, a family, or where nls-stationary stored one. None if they are all something else."""
    found = [_family_of(subject) for subject in subjects]
    if not any(found):
        return None
    named = [each for each in found if each]
    if len(named) < len(found):
        raise InputError("runs and stationary states cannot be drawn together. Give only one kind.")
    names = [name or _describe(states, [other for _, other in named]) for name, states in named]
    if len(set(names)) < len(names):
        names = [
            str(subject) if name else f"{number + 1}"
            for number, (subject, (name, _)) in enumerate(zip(subjects, named, strict=True))
        ]
    return dict(zip(names, (states for _, states in named), strict=True))


def _describe(states: Family, everything: list[Family]) -> str:
    """A name for one that has no directory."""
    alphas = [title_of(equation_of_state(each[0]).equation) for each in (states, *everything)]
    if len(set(alphas)) == len(everything) > 1:
        return alphas[0]
    return "" if states._varied else f"ω = {states[0].frequency:.5g}"


def stored_states_in(subject: object) -> Path | None:
    """The stationary.nc that a path stands for. A directory that also has a run stands for the run."""
    if not isinstance(subject, str | os.PathLike):
        return None
    path = Path(subject)
    path = path / STATES if path.is_dir() and not contains_run(path) else path
    return path if path.suffix.lower() == ".nc" and contains_states(path) else None


def _family_of(subject: object) -> tuple[str, Family] | None:
    if isinstance(subject, StationaryState):
        return "", Family([subject])
    if isinstance(subject, Family):
        return "", subject
    path = stored_states_in(subject)
    return (path.resolve().parent.name, read_stored(path).states) if path else None


def default_pictures(families: Mapping[str, Family]) -> list[str]:
    """The most informative comes first."""
    are_families = all(states._varied for states in families.values())
    if len(families) > 1:
        return [_FAMILY if are_families else _PROFILE]
    return [_FAMILY, _STATE] if are_families else [_STATE]


def stationary_figure(families: Mapping[str, Family], name: str, options: PlotOptions) -> Figure:
    """`name` is "stationary" or "profile" for the last state, "family", or a column of stationary.csv."""
    if options.times:
        raise InputError("a stationary state has no times. Leave them out.")
    for states in families.values():
        sections_of_state(states[-1], options)  # a diagram too refuses an unknown field or axis
    with styled(for_journal=name not in (_STATE, _FAMILY)):
        if name == _PROFILE or (name == _STATE and len(families) > 1):
            return profiles_figure({literal(key): states[-1] for key, states in families.items()}, options)
        if name == _STATE:
            [states] = families.values()
            return state_figure(states[-1], states._has_stability, options)
        _check_column(families, name)
        return bifurcation_figure(families, None if name == _FAMILY else name, options)


def _check_column(families: Mapping[str, Family], name: str) -> None:
    for states in families.values():
        columns = {key: cells for key, cells in columns_of(states).items() if not isinstance(cells[0], str)}
        offered = [_STATE, _PROFILE, *([_FAMILY, *columns] if states._varied else [])]
        if name not in offered:
            subject = "the family" if states._varied else "a single state"
            raise InputError(f"{subject} has no {excerpt(name)} to show. {suggestion(str(name), offered)}")
        if name in columns and np.isnan(columns[name]).all():
            remedy = "No state is known to be unstable." if states._has_stability else "Compute it first."
            raise InputError(f"the column {name} is empty, so there is nothing to show. {remedy}")
    if len(varied := {states._varied for states in families.values()}) > 1:
        raise InputError(f"the families vary different keys ({', '.join(sorted(varied))}). Give those that vary one.")


def draw_stationary(
    families: Mapping[str, Family], folder: Path, format: str, names: Sequence[str], options: PlotOptions
) -> list[Path]:
    figures = {name: stationary_figure(families, name, options) for name in names or default_pictures(families)}
    disk.make_directory(folder)
    paths = []
    for name, figure in figures.items():
        with styled(for_journal=name not in (_STATE, _FAMILY)):
            paths.append(save(figure, folder / f"{name}.{format}"))
    return paths
