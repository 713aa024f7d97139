import json

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from ergatic.config.documents import parse_document, to_yaml
from ergatic.errors import InputError, Problem


def read(text, encoding="utf-8"):
    return parse_document(text.encode(encoding), "s.yaml")


def test_scalars_are_read_as_people_mean_them():
    data = read("a: 1e-6\nb: 4.0e6\nc: no\nd: 010\ne: 2024-01-31\nf: '12'\n010: 1_000\ng: 12:30\nh: True").data
    expected = {"a": 1e-6, "b": 4e6, "c": "no", "d": 10, "e": "2024-01-31", "f": "12", "010": 1000, "g": "12:30"}
    assert data == expected | {"h": True}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_unicode_encoding_gives_the_same(encoding):
    assert read("name: Стрілка\r\nn: 1\r\n", encoding).data == {"name": "Стрілка", "n": 1}


def test_anchors_and_merges_work():
    assert read("a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}").data["b"] == {"p": 1, "q": 3}


@pytest.mark.parametrize("text", ["a: 1\nb: 2\na: 3", '{"a": 1,\n"b": 2,\n"a": 3}'])
def test_a_key_given_twice_is_reported_on_its_line(text):
    assert str(read(text).error()) == "s.yaml:3: a is given twice; keep one"


@pytest.mark.parametrize("name", ["x", "x:y", "x\\u003ay", "x\\\\u003a"])
def test_colons_in_json_text_neither_hide_nor_feign_a_repeated_key(name):
    once = f'{{"n": "{name}", "m": {{"a": 0.1, "b": [1e-20]}}}}'
    assert (read(once).data, read(once).problems) == (json.loads(once), ())
    assert "a is given twice" in str(read(once.replace('"b"', '"a"')).error())


def test_a_path_leads_to_its_line_or_to_its_nearest_parent():
    document = read("a:\n  - x: 1\n  - x: 2\n    y: 3\n")
    problems = document.error([Problem("p", ("a", 1, "y")), Problem("q", ("a", 0, "absent"))]).problems
    assert [(p.message, p.line) for p in problems] == [("q", 2), ("p", 4)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"a: 1\n\tb: 2", "s.yaml:2: .*tab"),
        ("a:\xa01\nb: 2".encode(), "s.yaml:2: .*line above has a no-break space"),
        (b"a: [1\nb: 2", "s.yaml:2: is not valid YAML"),
        (b"a: *x", "refers to no &x"),
        (b"a: 1\n---\nb: 2", "second document"),
        ("a: 1\nname: Стрілка".encode("cp1251"), "s.yaml:2: .*save the file as UTF-8"),
        (b"a: \x01", "control character"),
        (b"[" * 5000, "nesting"),
        (
            b"a0: &a0 [1, 1]\n" + b"".join(b"a%d: &a%d [*a%d, *a%d]\n" % (n + 1, n + 1, n, n) for n in range(40)),
            "limit",
        ),
    ],
    ids=["tab", "nbsp", "bracket", "alias", "two documents", "code page", "binary", "deep", "expanding aliases"],
)
def test_what_cannot_be_read_names_its_cause(content, words):
    with pytest.raises(InputError, match=words):
        parse_document(content, "s.yaml")


WORDS = st.sampled_from(["1e5", "no", "null", "010", "1_000", "", "~", "True", "a: b", "я" * 600, "12:30"]) | st.text(
    max_size=8
)
SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | WORDS


@given(
    st.dictionaries(
        WORDS,
        st.recursive(SCALARS, lambda x: st.lists(x, max_size=2) | st.dictionaries(WORDS, x, max_size=2), max_leaves=4),
        max_size=3,
    )
)
def test_what_is_written_reads_back_exactly(data):
    assert read(to_yaml(data)).data == data
    assert yaml.safe_load(to_yaml(data)) == data


@pytest.mark.parametrize(
    "text",
    ["capital: 22.000", "o: {downtime_cost: 1.250}", "count: 2.000", "budget: {2027: 1.500}", '{"most": 22.000}'],
)
def test_a_dot_that_may_part_thousands_gets_a_warning(text):
    (notice,) = read("\n" + text).notices
    assert notice.serious
    assert "s.yaml:2: " in notice.message
    assert "for thousands write" in notice.message


@pytest.mark.parametrize("text", ["capital: 22000.000", "repair_hours: 2.125", "share: 1.000", "capital: '22.000'"])
def test_other_decimals_get_none(text):
    assert read(text).notices == ()
