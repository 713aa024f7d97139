import pytest
from hypothesis import given
from hypothesis import strategies as st

from ergatic.formatting import money, number, parse_money, percent, printable, probability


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


SPELLINGS = """400000|400 000|400\u202f000|400.000|400,000|400'000|4,00,000|400.000,00|$400,000.00|€ 400.000,-|400k|
400 K€|0,4 Mio. EUR|0.4m|400 тис. грн|4e5|4.000e5|400000.0|EUR 400000|+400000"""


@pytest.mark.parametrize("text", SPELLINGS.split("|"))
def test_money_is_read_as_people_type_it(text):
    assert parse_money(text) == 400_000


@pytest.mark.parametrize(("text", "value"), [("0.125", 0.125), ("1234.567", 1234.567), ("12,5", 12.5), ("-€5", -5)])
def test_a_mark_that_cannot_part_thousands_is_decimal(text, value):
    assert parse_money(text) == value


@pytest.mark.parametrize("text", ["", "lots", "nan", "1.250m", "1,2,3", "40 00", "1.000.5", "5 hrs", "1e999", "3-4k"])
def test_what_is_no_certain_amount_is_refused(text):
    with pytest.raises(ValueError, match="write"):
        parse_money(text)


@given(st.integers(100, 10**13))
def test_money_that_was_shown_reads_back(amount):
    assert parse_money(money(amount, "EUR")) == amount
