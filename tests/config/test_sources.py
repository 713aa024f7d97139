from datetime import date

import pytest

from ergatic.config.sources import Source
from ergatic.config.validation import validate


@pytest.mark.parametrize("given", ["a.csv", ["a.csv"], {"files": "a.csv"}, {"files": ["a.csv"]}])
def test_a_path_stands_for_files(given):
    assert Source.model_validate(given).files == ["a.csv"]


def test_options_are_read_in_their_usual_spellings():
    given = {"files": "a", "from": "1.2.2024", "to": "Today", "timezone": "europe/kyiv", "levels": [1, 2]}
    source, problems = validate(Source, given | {"accept": "silence", "values": {"site": {7: "north"}}})
    assert not problems
    assert (source.from_, source.to, source.timezone) == (date(2024, 2, 1), "today", "Europe/Kyiv")
    assert (source.levels, source.accept, source.values) == (["1", "2"], ["silence"], {"site": {"7": "north"}})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"files": []}, "give files"),
        ({"query": "select 1"}, "not both"),
        ({"from": "03/04/2024"}, "year-month-day"),
        ({"from": "2024-02-30"}, "year-month-day"),
        ({"from": "2024-02-01", "to": "2024-01-01"}, "before it starts"),
        ({"from": "2024-02-01", "years": 2}, "either from or years"),
        ({"timezone": "Amsterdam"}, "did you mean Europe/Amsterdam?"),
        ({"encoding": "hex"}, "unknown encoding"),
        ({"cuts": [80, 60]}, "each higher"),
        ({"cuts": [60], "levels": ["a", "b", "c"]}, "2 levels"),
        ({"levels": ["a", "A"]}, "each level once"),
        ({"values": {"PT": "points"}}, "name the column first"),
    ],
)
def test_faults_are_named(options, words):
    assert words in str(validate(Source, {"files": "a"} | options)[1][0])


def test_a_url_in_place_of_a_variable_is_not_repeated():
    (problem,) = validate(Source, {"database_env": "postgresql://me:secret@localhost/db", "query": "select 1"})[1]
    assert "environment variable" in problem.message
    assert "secret" not in problem.message
