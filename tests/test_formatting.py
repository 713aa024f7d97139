import pytest
from hypothesis import given
from hypothesis import strategies as st

from ergatic.formatting import money, number, percent, printable, probability


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (number(3.2e-9), "3.2e-9"),
        (number(0.03256), "0.0326"),
        (number(48878.4), "48,878"),
        (number(None), "–"),
        (probability(0.99992004), "0.99992"),
        (percent(0.9997), "99.97%"),
        (percent(0.0004), "0.04%"),
        (money(1234.6, "EUR"), "1,235 EUR"),
        (money(0.004), "0.004"),
        (printable("a\x1b[2Jb"), "a\ufffd[2Jb"),
    ],
)
def test_figures_read_as_expected(shown, expected):
    assert shown == expected


@given(st.floats(1e-300, 1e300))
def test_three_digits_always_survive(value):
    assert float(number(value).replace(",", "")) == pytest.approx(value, rel=5.1e-3, abs=0)


@given(st.floats(1e-14, 0.5))
def test_only_one_is_shown_as_one(shortfall):
    assert probability(1 - shortfall) != "1"
    assert float(percent(1 - shortfall).rstrip("%")) < 100
