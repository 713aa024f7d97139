import pytest

from ergatic.data.cells.arrays import as_cells
from ergatic.data.cells.names import id_keys, parse_names, translate


def named(*texts, **options):
    names = parse_names(as_cells(texts), **options)
    return [
        None if blank else names.labels[code] if code >= 0 else "?"
        for code, blank in zip(names.codes, names.blank, strict=True)
    ]


@pytest.mark.parametrize(
    "spellings",
    [
        ("Фастів", "Фастiв", "ФACTIB"),
        ("north", "nоrth"),
        ("Кам'янка", "Кам’янка", "Камʼянка"),
        ("007", "7", "7.0", "7,00", "'07"),
    ],
)
def test_two_spellings_are_one_name(spellings):
    assert set(named(spellings[0], *spellings)) == {spellings[0]}
    assert set(named(*spellings, known=spellings[-1:])) == {spellings[-1]}


def test_names_that_differ_stay_apart():
    assert named("7.1", "7.10", "70", "7", "A07", "A7") == ["7.1", "7.10", "70", "7", "A07", "A7"]
    assert named("07", "7", "7.0", "PT", "РТ", known=["07", "7", "PT", "РТ"]) == ["07", "7", "?", "PT", "РТ"]


@pytest.mark.parametrize("text", ["NULL", "(null)", "#N/A", "#NV", "#Н/Д", "#REF!", "#ЗНАЧ!", "\\N", "nan", "-", "NA"])
def test_what_stands_for_no_name_is_blank(text):
    assert named("north", text) == ["north", None]
    assert named(text, known=[text]) == [text]


def test_a_blank_word_may_be_a_code_or_an_answer():
    assert named("NA", "EU", "AS") == ["NA", "EU", "AS"]
    assert named("none", "-", "NULL", typed_blanks=False) == ["none", "-", None]


def test_codes_are_translated_in_any_spelling():
    cells = as_cells(["7.0", "NULL", "other"])
    assert translate(cells, {"007": "a", "": "unknown"}, (), True).cells.to_pylist() == ["a", "unknown", "other"]
    assert list(translate(cells, {"007": "a", "*": "ignore"}, (), True).ignored) == [False, False, True]


def test_ids():
    keys = id_keys(as_cells([" 007", "7.0", "A1", "а1", "2,02402E+11", "1234567890123450000", "NULL", "#REF!", "#12"]))
    assert keys.to_pylist() == ["7", "7", "a1", "a1", "", "", "", "", "#12"]
    whole = ["1234567890123450000", "1234567890123450001"]
    assert id_keys(as_cells(whole)).to_pylist() == whole
