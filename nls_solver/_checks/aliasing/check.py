"""What an examination finds."""

from typing import NamedTuple

WRONG_KIND = "grid.kind"  # the topic of a doubt that no size of this kind of grid would end


class Doubt(NamedTuple):
    """Something that a run would miss. `effect` is roughly the relative error that it would make."""

    topic: str
    effect: float
    message: str  # empty if the effect is too small to speak of

    @property
    def needs_another_kind(self) -> bool:
        return self.topic == WRONG_KIND
