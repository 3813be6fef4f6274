"""Numbers of points whose transforms are fast."""

import math


def refined_size(points: int, ratio: float, level: float) -> int:
    """An even number near points·ratio^level. Between whole levels it has no prime factor above 5."""
    exact = points * ratio**level
    if level == int(level):
        return 2 * round(exact / 2)
    odd_parts = [3**threes * 5**fives for threes in range(5) for fives in range(4)]
    sizes = [odd << max(1, rounded(math.log2(exact / odd))) for odd in odd_parts for rounded in (math.floor, math.ceil)]
    return min((size for size in sizes if size > points), key=lambda size: abs(size - exact))
