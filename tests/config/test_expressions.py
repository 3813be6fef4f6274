"""The expression language."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nls_solver import InputError
from nls_solver._config.expressions.expression import Expression

X = np.array([-1e5, -800, -300, -200, -1.5, 0.25, 2, 200, 300, 800, 1e5])
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=300)


def value(text, x=X):
    return Expression(text, ["x"], {"lambda": 2, "gamma": 3, "ω": 4}).bind(x=x).checked()


@pytest.mark.parametrize(
    "text, expected",
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1*4", 2),
        ("1 - 2 - 3 + 8/4/2", -3),
        ("2.^2.*3", 12),
        ("2i*1j + i*i", -3),
        ("1e-2 + .5 + 1.", 1.51),
        ("lambda*gamma(gamma)*ω", 16),
        ("−2² × π/pi", -4),
        ("airy(0) + airy(1e9) + erf(0) + sech(1000)", 0.3550280538878172),
        ("max(1, 2) + heaviside(0) + ln(e)", 3.5),
        ("+".join(["1"] * 4000), 4000),
    ],
    ids=lambda item: str(item)[:20],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-15)


def test_overflow_in_the_tails():
    tame = X.clip(-300, 300)
    assert value("1/cosh(x)") == pytest.approx(1 / np.cosh(tame), rel=1e-14, abs=1e-100)
    assert value("sinh(x)/cosh(x)^2") == pytest.approx(np.tanh(tame) / np.cosh(tame), rel=1e-14, abs=1e-100)
    assert value("exp(x)/(1 + exp(x))") == pytest.approx((1 + np.tanh(X / 2)) / 2)
    assert np.isnan(value("sqrt(5 - x^2)")[0])


@pytest.mark.parametrize(
    "text, words",
    [
        ("2x", r"2\*x"),
        ("2(x + 1)", r"2\*\("),
        ("exq(x)", "'exp'"),
        ("lamda", "'lambda'"),
        ("np.exp(x)", "bare names"),
        ("sin", "is a function"),
        ("0,5*x", "decimals"),
        ("exp(x", "brackets"),
        ("x +", "missing"),
        ("t", "unknown name"),
        ("heaviside(i)", "complex"),
        ("__import__('os').system('true')", "not allowed"),
        ("x.__class__", "not allowed"),
        ("[x for x in x]", "not allowed"),
        ("open(x)", "unknown function"),
        ("(" * 100 + "x" + ")" * 100, "limit of 64"),
        ("-" * 5000 + "x", "limit of 64"),
        ("x+" * 6000 + "x", "limit of 10000"),
    ],
    ids=lambda item: item[:20],
)
def test_refusals(text, words):
    with pytest.raises(InputError, match=words):
        value(text)


def test_a_tower_of_powers_overflows_at_once():
    assert value("9^9^9^9") == np.inf


def combined(children):
    binary = {"+": np.add, "-": np.subtract, "*": np.multiply}
    return st.one_of(
        st.tuples(children, st.sampled_from(list(binary)), children).map(
            lambda p: (f"({p[0][0]}{p[1]} {p[2][0]})", binary[p[1]](p[0][1], p[2][1]))
        ),
        children.map(lambda c: (f"tanh(-{c[0]})", np.tanh(-c[1]))),
    )


@pytest.mark.slow
@SEEDED
@given(
    st.recursive(st.floats(0, 9).map(lambda v: (repr(v), np.float64(v))) | st.just(("x", X)), combined, max_leaves=12)
)
def test_random_trees_match_numpy(tree):
    assert np.array_equal(value(tree[0]), tree[1])


@pytest.mark.slow
@SEEDED
@given(st.text(max_size=12) | st.lists(st.sampled_from([*"x1i()+-*/^,. e", "sin(", "max(", "1e999"])).map("".join))
def test_any_text_gives_numbers_or_a_clear_refusal(text):
    try:
        assert np.asarray(value(text)).dtype.kind in "fc"
    except InputError as error:
        assert str(error).endswith((".", "?"))
