"""From a config to checked stationary states, in memory."""

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np

from operators import available_memory

from .._checks.stationary import guess_warning, resolution_warnings
from .._common.console import Progress, size
from .._common.errors import InputError, NumericsError, about, warn
from .._common.types import RunState
from .._config.config import Config, expression, settings_of
from .._config.fields import field_names
from .._config.translate import checks_of, equation_of, has_section, observables_of, target_of, variation_of
from .._discrete.observables import Observable
from .._stationary.bands import Bands, lattice_bands
from .._stationary.curve import Point
from .._stationary.equation import NotFound
from .._stationary.family import Tracer
from .._stationary.levels import Levels, has_ring_levels, lowest_levels
from .._stationary.library import States, equation_on
from .._stationary.measures import fields_of, resolution
from .._stationary.search import find_state
from .._stationary.state import DOUBTFUL, Family, StationaryState, equation_of_state

_BYTES_PER_POINT = 4000  # the Krylov basis, mostly


class StationarySolver:
    """Finds the state or the family of a config, warns of what the grid does not resolve, and adds the observables."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._observables = observables_of(config)
        self._warned: set[str] = set()  # a family warns once of each topic
        with self.reporting():
            grid = config.grid
            if (needed := _BYTES_PER_POINT * grid.node_count * len(field_names(config))) > available_memory():
                raise InputError(f"grid.points needs about {size(needed)} of memory. Use fewer.")
            self.equation = equation_on(grid, equation_of(config))

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Name the config in a refusal, and turn a failed search into a `NumericsError`."""
        try:
            with about(settings_of(self.config).origin), np.errstate(all="ignore"):
                yield
        except NotFound as reason:
            raise NumericsError(f"the stationary state: {reason}") from None

    def _warn_once(self, topic: str, *messages: str | None) -> None:
        for message in filter(None, messages if topic not in self._warned else ()):
            self._warned.add(topic)
            warn(message)

    def _first_point(self) -> Point:
        target = target_of(self.config)
        point = find_state(self.equation, target)
        self._warn_once("guess", guess_warning(self.equation, target))
        return point

    def state(self) -> StationaryState:
        with self.reporting():
            equation = self.equation
            state = StationaryState(lambda _: equation, self._first_point())
            self._complete(state, "the state")
        return state

    def start_family(self, stability: bool) -> Tracer:
        with self.reporting():
            target, variation = target_of(self.config), variation_of(self.config)
            tracer = Tracer.start(self.equation, self._first_point(), target, variation, stability)
            self._complete_family(tracer.states, 0)
        return tracer

    def trace(self, tracer: Tracer, shown: bool) -> Iterator[None]:
        """Continue a family to its end. It yields whenever the family may be saved or left."""
        states, variation = tracer.states, variation_of(self.config)
        with closing(Progress("percent of the way:", 0, 100, shown)) as progress:
            while not tracer.cursor.is_finished:
                yield
                with self.reporting():
                    known = len(states)
                    tracer.step()
                    self._complete_family(states, known)
                first, last = states[0].parameter, states[-1].parameter
                fraction = (last - first) / ((variation.to - first) or 1)
                branch = f", branch {states[-1].branch}" if states[-1].branch else ""
                progress.update(100 * min(max(fraction, 0), 1), f"{variation.name} = {last:.8g}{branch}")

    def warn_again(self, states: Family) -> None:
        """Of states that an earlier submission found."""
        with self.reporting():
            self._warn_once("guess", guess_warning(self.equation, target_of(self.config)))
            worst = max(states, key=lambda each: resolution(each.grid, each.values, states[0]._is_on_ring))
            worst._keeps_ring = states[0]._is_on_ring
            self._check_resolution(worst, _name_of(worst, states))

    def _complete_family(self, states: Family, first_new: int) -> None:
        for state in states[first_new:]:
            self._complete(state, _name_of(state, states))
            if states._has_stability:
                state.stability  # noqa: B018 (computed now, so that the progress counts it)

    def _complete(self, state: StationaryState, name: str) -> None:
        is_due = state.event or "resolution" not in self._warned
        if is_due and not self._check_resolution(state, name) and state.event:
            state.event = DOUBTFUL + state.event
        state.observables = {observable: self._observe(observable, state) for observable in self._observables}

    def _check_resolution(self, state: StationaryState, name: str) -> bool:
        """Whether the grid resolves the state."""
        tolerance = checks_of(self.config).resolution_tolerance
        found = resolution_warnings(equation_of_state(state), state.values.ravel(), tolerance, name, state._keeps_ring)
        self._warn_once("resolution", *found)
        return not found

    def _observe(self, name: str, state: StationaryState) -> float:
        varied = variation_of(self.config).name if has_section(self.config, "family") else ""
        settings = {**self.config, varied: state.parameter}  # it may use the varied parameter
        psi = fields_of(state.grid, state.values).astype(complex)
        library = States(state.grid, equation_of_state(state).equation, known=state.values).library(0)
        try:
            observable = Observable(
                name,
                expression(settings, f"observables.{name}"),
                state.grid,
                library,
                equation_of_state(state).discrete.variables,
            )
            observable.check(psi, 0)
        except InputError as refusal:  # the state itself is still worth having
            self._warn_once(name, f"{refusal} Its column is left empty.")
            return math.nan
        value, warning = observable.measure(RunState(0, psi, {}), [state._is_on_ring] * state.grid.ndim)
        self._warn_once(name, warning)
        return value

    def levels(self, count: int) -> Levels:
        with self.reporting():
            levels = lowest_levels(self.equation, count)
            tolerance, on_ring = checks_of(self.config).resolution_tolerance, has_ring_levels(self.equation)
            for number in np.flatnonzero(levels.bound):
                if "resolution" not in self._warned:
                    found = resolution_warnings(
                        self.equation, levels.states[number].ravel(), tolerance, f"level {number}", on_ring
                    )
                    self._warn_once("resolution", *found)
        return levels

    def bands(self, period: float) -> Bands:
        with self.reporting():
            equation, far_field = self.equation, self.equation.far_field
            if (
                equation.grid.dimensions > 1
                or len(equation.fields) > 1
                or equation.equation.has_source
                or not (equation.equation.has_only_laplacians and equation.equation.has_real_dispersion)
            ):
                raise InputError(
                    "--bands is for one field on the line, with a real dispersion and no symbol or source."
                )
            if own := far_field.period:  # a period that was typed with few digits stands for the exact one
                multiple = round(period / own) * own
                period = multiple if abs(multiple - period) < 1e-3 * period else period
            if not own or far_field.mismatch(period) > 1e-3:
                remedy = (
                    f"Its period is {own:.10g}." if own else "Give one that repeats within the grid, such as cos(x)^2."
                )
                raise InputError(f"--bands: equation.potential does not have the period {period:g}. {remedy}")
            bands = lattice_bands(self.equation, period, samples=33)
        if bands.error > 1e-6 * np.abs(bands.edges).max():
            warn(f"the potential is not smooth, so the edges of its bands are right only to about {bands.error:.0e}.")
        if (gain := bands.eigenvalues.imag.max()) > 1e-6 * np.abs(bands.edges).max():
            warn(f"the bands are complex, and waves grow at rates up to {gain:.3g}. The edges are of the real parts.")
        return bands


def _name_of(state: StationaryState, states: Family) -> str:
    return f"at {states._varied} = {state.parameter:.8g} the state" if states._varied else "the state"
