"""Error estimates by step doubling, for the schemes that treat a linear part exactly.

Two half steps are compared with a whole one. Unlike an embedded formula, that also sees fast oscillations.
"""

import math

_SIZES_PER_DOUBLING = 4
_LARGE = 2**16  # unknowns


def difference_per_error(order: int) -> int:
    """Less than 2^order − 1, since stiff modes converge more slowly."""
    return 2 ** (order // 2 + 1) - 1


def cached_steps(unknowns: int) -> int:
    """For how many step sizes to keep the exponentials. A large problem keeps only the two of a trial."""
    return 2 if unknowns > _LARGE else 8


class StepDoubling:
    """The base class of those schemes."""

    error_order = 5

    @staticmethod
    def preferred(h: float) -> float:
        """The largest step size up to `h` in a fixed geometric sequence, so that exponentials can be reused."""
        doublings, index = divmod(math.floor(_SIZES_PER_DOUBLING * math.log2(h)), _SIZES_PER_DOUBLING)
        return math.ldexp(2 ** (index / _SIZES_PER_DOUBLING), doublings)
