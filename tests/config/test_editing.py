import json
from datetime import date

import pytest

from ergatic.config.changes.editing import edit
from ergatic.config.documents import parse_document
from ergatic.errors import InputError
from ergatic.models.spec import leaves, replaced
from tests.studies import JUNCTION


def data(text):
    return parse_document(text.encode(), "s.yaml").data


@pytest.mark.parametrize(
    ("text", "path", "value", "wanted"),
    [
        ("# top\na: TODO  # why\nb: 2\n", "a", 900.0, "# top\na: 900  # why\nb: 2\n"),
        ("a:  # why\nb: 2\n", "a", 2e-6, "a: 2.0e-06  # why\nb: 2\n"),
        ("a: {б: 1, c: 2}  # why", "a.d", "x, y", "a: {б: 1, c: 2, d: \"x, y\"}  # why"),
        ("a: {}\n", "a.b", 1, "a: {b: 1}\n"),
        ("a:\r\n  b: 1 # x\r\n\r\n# next\r\nc: 2", "a.d", 3, "a:\r\n  b: 1 # x\r\n  d: 3\r\n\r\n# next\r\nc: 2"),
        ("\ufeffa: 1\n", "b.c.d", date(2025, 1, 2), "\ufeffa: 1\nb:\n  c: {d: 2025-01-02}\n"),
        ("a: 1 # x\n", "a", {2027: 5, 2028: 6}, "a: {2027: 5, 2028: 6} # x\n"),
        ("a:\n  2027: 5 # one\n  2028: 6\nb: 1\n", "a", 7, "a:\n  7\n  # one\nb: 1\n"),
        ("a:\n- x # one\nb: 1\n", "a", ["x", "010"], "a:\n- x # one\n- \"010\"\nb: 1\n"),
        ("a:\n- x\n- y\n", "a", ["z"], "a:\n  [z]\n"),
        ("a: |\n  text\n\nb: 1\n", "a", "no", "a: \"no\"\n\nb: 1\n"),
        ("a:\n  q: |\n    text\nb: 1\n", "a.to", "today", "a:\n  q: |\n    text\n  to: today\nb: 1\n"),
        ("data:\n  failures: f.csv # x\n", "data.failures.to", "latest",
         "data:\n  failures: {files: f.csv, to: latest} # x\n"),
        ("sites: {n: {equipment: {p: 4, q: 1}}}", "sites.n.equipment.p.k", 1,
         "sites: {n: {equipment: {p: {count: 4, k: 1}, q: 1}}}"),
        ("sites: {n: {roles: [r, s]}}", "sites.n.roles.r.k", 1, "sites: {n: {roles: {r: {k: 1}, s: {}}}}"),
        ("a: &x {k: 1}\nb: *x\n", "b.k", 2, "a: &x {k: 1}\nb: {k: 2}\n"),
        ("a: &x {k: 1, m: 1}\nb:\n  <<: *x\n", "b.k", 2, "a: &x {k: 1, m: 1}\nb:\n  <<: *x\n  k: 2\n"),
        ('{\n\t"a": {"b": 1}\n}', "a.c", "x", '{\n\t"a": {"b": 1, "c": "x"}\n}'),
    ],
)  # fmt: skip
def test_only_the_value_changes(text, path, value, wanted):
    assert edit(text, {tuple(path.split(".")): value}) == wanted


@pytest.mark.parametrize("text", ["a: &x {k: 1}\nb: *x\n", "a: {k: &x 1}\nb: *x\n", "a: &x {k: 1}\nb: {<<: *x}\n"])
def test_a_value_that_others_share_is_refused(text):
    with pytest.raises(InputError, match=r"study.yaml:1: a.k: .*by hand"):
        edit(text, {("a", "k"): 2})


def test_a_key_given_twice_is_refused():
    with pytest.raises(InputError, match="given twice"):
        edit("a: 1\na: 2\n", {("a",): 3})


@pytest.mark.parametrize("text", [JUNCTION.replace("\n", " # note\n"), json.dumps(data(JUNCTION), indent=1)])
def test_every_number_of_a_study_can_be_changed(text):
    wanted = data(text)
    values = {path: i + 0.5 for i, (path, value) in enumerate(leaves(wanted)) if not isinstance(value, str)}
    for path, value in values.items():
        wanted = replaced(wanted, path, value)
    changed = edit(text, values)
    assert data(changed) == wanted
    assert (changed.count("# note"), changed.count("\n")) == (text.count("# note"), text.count("\n"))


@pytest.mark.parametrize("name", ["a: b", "#x", "line\nbreak", "null", "1e3", "[x]", "'", "Київ", "w " * 100, ""])
def test_text_stays_text(name):
    assert data(edit("a: 1\n", {("a",): name, ("b", name): [name]})) == {"a": name, "b": {name: [name]}}
