"""Error estimates by step doubling, for the fourth-order schemes that treat a linear part exactly.

Two half steps are compared with a whole one. Unlike an embedded formula, that also sees fast oscillations.
"""

import math

ERROR_ORDER = 5
GAIN = 7  # the difference over the error; 2³ − 1, not 2⁴ − 1, since stiff modes converge more slowly

_SIZES_PER_DOUBLING = 4


def quantised_size(h: float) -> float:
    """The largest size up to `h` in a fixed geometric sequence, so that a scheme can reuse its exponentials."""
    doublings, index = divmod(math.floor(_SIZES_PER_DOUBLING * math.log2(h)), _SIZES_PER_DOUBLING)
    return math.ldexp(2 ** (index / _SIZES_PER_DOUBLING), doublings)
