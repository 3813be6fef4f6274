"""The kinds of domain that a grid can cover."""

from enum import Enum


class Domain(Enum):
    """The kind of domain that a grid covers."""

    UNBOUNDED = "unbounded"
    WINDOWED = "windowed"
    ISOLATED = "isolated"
    PERIODIC = "periodic"

    @property
    def is_box(self) -> bool:
        """Whether the nodes end at an edge, where waves wrap round."""
        return self in (Domain.ISOLATED, Domain.PERIODIC)
