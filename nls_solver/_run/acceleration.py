"""Switch to the compiled loops once a run proves long enough to repay loading them."""

import os
from time import monotonic

from operators import Loop, available_memory

from .._common.errors import InputError
from .._problem.problem import Problem
from .._setup.resources import memory_needed

# What a run must have still to go. The loops save a splitting about 40% of its time, and other schemes about 10%.
_SECONDS_FOR_SPLITTING, _SECONDS_OTHERWISE = 3.0, 10.0
_NUMBA_BYTES = 7e8  # of address space, which a batch system may limit
_FORECAST_SECONDS = 0.5  # of stepping, from which the rest is forecast. The first adaptive steps are short


class Acceleration:
    """The loops round as NumPy does, so the result does not depend on when this happens. NLS_COMPILE overrides it."""

    def __init__(self, problem: Problem) -> None:
        choice = os.environ.get("NLS_COMPILE", "")
        if choice not in ("", "0", "1"):
            raise InputError(f"the environment variable NLS_COMPILE is {choice!r}. Set it to 0 or 1, or unset it.")
        if choice:
            Loop.use_compiled(choice == "1")
        has_room = memory_needed(problem, problem.dense_order) + _NUMBA_BYTES < available_memory()
        self._is_decided, self._end = bool(choice) or not has_room, problem.end
        self._worth = _SECONDS_FOR_SPLITTING if problem.stepping.integrator.exact_phase else _SECONDS_OTHERWISE
        self._first: tuple[float, float] | None = None

    def after_step(self, t: float) -> None:
        if self._is_decided:
            return
        now = monotonic()
        began, start = self._first = self._first or (now, t)
        if now - began > _FORECAST_SECONDS and (now - began) * (self._end - t) > self._worth * (t - start):
            self._is_decided = True
            Loop.use_compiled()
