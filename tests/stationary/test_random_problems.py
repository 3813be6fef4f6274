"""A few of the random problems of benchmarks/stationary_honesty.py, against its independent answers."""

import pytest
from stationary_honesty import outcome


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 22, 23, 186, 266, 66, 14, 29])
def test_the_answer_is_right(seed):
    result = outcome(seed)
    assert result.ending == "right", result.detail


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [43, 146, 58, 68], ids=["ring in space", "vortex on the plane", "slow growth on the plane", "two fields"]
)
def test_the_answer_is_right_beyond_one_field_on_the_line(seed):
    result = outcome(seed, beyond=True)
    assert result.ending == "right", result.detail
