"""Switch to the compiled loops once a run proves long enough to repay loading them."""

import os
from time import monotonic

from operators import Loop

from .._common.errors import InputError

_WORTH_SECONDS = 3.0  # of a run that is still to come
_FORECAST_SECONDS = 0.1  # of stepping, from which the rest is forecast


class Acceleration:
    """The loops round as NumPy does, so the result does not depend on when this happens. NLS_COMPILE overrides it."""

    def __init__(self, end: float) -> None:
        choice = os.environ.get("NLS_COMPILE", "")
        if choice not in ("", "0", "1"):
            raise InputError(f"the environment variable NLS_COMPILE is {choice!r}. Set it to 0 or 1, or unset it.")
        if choice:
            Loop.use_compiled(choice == "1")
        self._is_decided, self._end = bool(choice), end
        self._first: tuple[float, float] | None = None

    def after_step(self, t: float) -> None:
        if self._is_decided:
            return
        now = monotonic()
        began, start = self._first = self._first or (now, t)
        if now - began > _FORECAST_SECONDS and (now - began) * (self._end - t) > _WORTH_SECONDS * (t - start):
            self._is_decided = True
            Loop.use_compiled()
