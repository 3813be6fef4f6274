"""The base class of the checks on aliasing, and what they find."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ..._common.types import RunState
from ..check import Check

WRONG_KIND = "grid.kind"  # the topic of aliasing that no size of this kind of grid would remove


class Aliasing(NamedTuple):
    """Something that a run would miss, with roughly the relative `error` that it would cause."""

    topic: str
    error: float
    message: str  # empty if the error is too small for a warning

    @property
    def needs_another_kind(self) -> bool:
        return self.topic == WRONG_KIND


class AliasingCheck(Check, ABC):
    @abstractmethod
    def find(self, state: RunState, tolerance: float) -> Aliasing | None:
        """What a run from this state would miss. `tolerance` is that of the resolution."""
