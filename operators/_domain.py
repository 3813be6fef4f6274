"""The kinds of domain that a grid can cover."""

from enum import Enum


class Domain(Enum):
    """The kind of domain that a grid covers.

    Attributes
    ----------
    UNBOUNDED
        The whole line.
    WINDOWED
        The whole line, with a solution that is valid only inside a window.
    ISOLATED
        A box that approximates the whole line.
    PERIODIC
        A periodic box.

    Examples
    --------
    >>> from operators import Domain, PeriodicGrid
    >>> PeriodicGrid.domain is Domain.PERIODIC, Domain.UNBOUNDED.is_box
    (True, False)
    """

    UNBOUNDED = "unbounded"
    WINDOWED = "windowed"
    ISOLATED = "isolated"
    PERIODIC = "periodic"

    @property
    def is_box(self) -> bool:
        """Whether the nodes end at an edge, where waves wrap round."""
        return self in (Domain.ISOLATED, Domain.PERIODIC)
