"""A few of the random problems of benchmarks/stationary_honesty.py, against its independent answers."""

import pytest
from stationary_honesty import outcome


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 22, 23, 186, 266, 66, 14, 29])
def test_the_answer_is_right(seed):
    result = outcome(seed)
    assert result.ending == "right", result.detail
