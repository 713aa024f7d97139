import pytest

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
