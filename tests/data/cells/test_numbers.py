import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ergatic.data.cells.arrays import as_cells
from ergatic.data.cells.numbers import parse_numbers
from ergatic.errors import InputError


def counts(*hours, separator=";"):
    return "\n".join([f"failures{separator}hours", *(f'1{separator}"{value}"' for value in hours)])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(t, 1234.5) for t in ("1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1\xa0234.5", "1'234.5")],
        *[(t, 1234.5) for t in ("1.2345e3", "1,2345E+03", " +1234.5 ", "1234.5 h", "1234:30", "１２３４．５")],
        *[(t, 1234567) for t in ("1,234,567", "1.234.567", "12,34,567")],
        ("0,125", 0.125),
    ],
)
def test_spellings(read, text, value):
    assert list(read(counts(text)).frame["hours"]) == [value]


@pytest.mark.parametrize("text", ["many", "inf", "1e999", "1,2,3", "12 34", "5 km", "5%", "#DIV/0!", "-1", "n/a"])
def test_what_is_no_number_of_hours_is_rejected(read, text):
    assert list(read(counts("8", text)).rejected["value"]) == [text]


@pytest.mark.parametrize(
    ("hours", "separator", "options", "first", "warned"),
    [
        (["1,234", "2,5"], ";", {}, 1.234, False),
        (["1,234", "2.5"], ";", {}, 1234, True),
        (["1.234", "2,5"], ";", {}, 1234, True),
        (["1.234", "1.000.000"], ";", {}, 1234, True),
        (["1.234"], ",", {}, 1.234, False),
        (["1,234"], ",", {}, 1234, True),
        (["1,234"], ";", {}, 1.234, True),
        (["1.234"], ";", {"decimal": ","}, 1234, False),
    ],
)
def test_a_mark_before_three_digits(read, said, hours, separator, options, first, warned):
    table = read(counts(*hours, separator=separator), **options)
    assert (table.frame["hours"][0], "was read as" in said(table)) == (first, warned)


@pytest.mark.parametrize(("text", "separator"), [("1.234", ";"), ("1,234", "\t")])
def test_a_mark_that_nothing_explains_is_asked_for(read, text, separator):
    with pytest.raises(InputError, match=r"1\.csv:2: hours .* could be 1\.234 or 1234.*decimal"):
        read(counts(text, separator=separator))


def value(text, unit):
    return parse_numbers(as_cells([text]), unit).values[0]


@pytest.mark.parametrize(
    "text",
    [
        *("26.5 h", "1590 min", "1 590 Min.", "95400s", "26h30", "26h 30m", "1d2h30m", "1 day, 2 hours and 30 minutes"),
        *("26:30:00", "26:30 h", "1 day, 2:30:00", "1 days 02:30:00", "1.02:30:00", "PT26H30M", "P1DT2.5H"),
        *("26 год 30 хв", "26,5 Std.", "1 jour 2 h 30", "26 godz. 30 min", "26 horas y 30 minutos", "26 uur 30 min"),
        *("1900-01-01 02:30:00", "01.01.1900 02:30:00", "1904-01-02 02:30:00"),
    ],
)
def test_lengths_of_time(text):
    assert (value(text, "hours"), value(text, "minutes")) == (26.5, 1590)


@pytest.mark.parametrize("text", ["30m 1h", "1h 1h", "2 months", "P1M", "1-2 h", ">2h", "h", "P", "1:75", "2024-01-01"])
def test_what_is_no_length_of_time(text):
    assert math.isnan(value(text, "hours"))


def test_other_units():
    assert math.isnan(value("1:30", "minutes"))
    assert [value(text, "money") for text in ("€1 200", "3 Mio", "1.200,50 EUR")] == [1200, 3e6, 1200.5]
    assert list(parse_numbers(as_cells(["Ja", "ні", "F", "S", "censored"]), "truth").values) == [1, 0, 1, 0, 0]
    assert list(parse_numbers(as_cells(["T", "F"]), "truth").values) == [1, 0]


@given(st.integers(0, 400), st.integers(0, 23), st.integers(0, 59), st.integers(0, 59))
def test_lengths_against_their_parts(days, hours, minutes, seconds):
    parts = days, hours, minutes, seconds
    for pattern in ("{}d {}h {}m {}s", "P{}DT{}H{}M{}S", "{} days {:02}:{:02}:{:02}"):
        assert value(pattern.format(*parts), "hours") == (((days * 24 + hours) * 60 + minutes) * 60 + seconds) / 3600
