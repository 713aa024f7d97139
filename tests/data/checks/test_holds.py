from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ergatic.data.checks.holds import silence
from ergatic.data.table import Known

YEAR = {"from_": "2023-01-01", "to": "2023-12-31"}


def rows(days, site="north"):
    return "".join(f"{site},{date(2023, 1, 1) + timedelta(days=day)}\n" for day in days)


@pytest.mark.parametrize("text", ["", "site,start\n", "site,start\nnorth,2020-01-01\n"])
def test_an_empty_table(read, text):
    table = read(text, **YEAR)
    assert table.holds == table.fatal
    assert "failures: the table is empty" in table.fatal[0]
    assert table.window.hours == 8760


@pytest.mark.parametrize(("good", "held"), [(19, False), (18, True)])
def test_over_one_in_twenty_rejected(read, good, held):
    table = read("site,start\n" + rows(range(good)) + "north,soon\n" + rows(range(-50, 0)), from_="2023-01-01")
    assert len(table.fatal) == len(table.holds) == held


@pytest.mark.parametrize(("bad", "good", "held"), [(3, 56, True), (3, 57, False), (2, 1, False)])
def test_rejections_at_one_site(read, bad, good, held):
    table = read("site,start\n" + rows(range(365)) + rows(range(good), "south") + "south,soon\n" * bad)
    assert (["site south (3 of 59)" in hold for hold in table.holds], table.fatal) == ([True] * held, [])


@pytest.mark.parametrize(
    ("missing", "words"),
    [(range(90, 181), "2023-04-01 to 2023-06-30"), (range(14), "(14 days)"), (range(351, 365), "to 2023-12-31")],
)
def test_a_silent_log(read, missing, words):
    table = read("site,start\n" + rows(day for day in range(365) if day not in missing), **YEAR)
    (hold,) = table.holds
    assert words in hold
    assert not table.fatal


def test_short_or_likely_silences_pass(read):
    assert not read("site,start\n" + rows(range(13, 365)), **YEAR).holds
    assert not read("site,start\n" + rows([3, 40, 300]), **YEAR).holds


def test_one_silent_site_is_a_warning_unless_its_window_explains_it(read, said):
    text = "site,start\n" + rows(range(365)) + rows(range(181), "south")
    table = read(text, **YEAR)
    assert not table.holds
    assert "site south from 2023-07-01" in said(table)
    fitted = {"north": ["points"], "south": ["points"]}
    known = Known(list(fitted), ["points"], [], fitted, windows={("south", "points"): (None, date(2023, 6, 30))})
    assert not read(text, known=known, **YEAR).notices


def test_an_accepted_hold_is_a_serious_notice(read):
    text = "site,start\n" + rows(range(100))
    assert "accept: [silence] to data.failures" in read(text, known=Known(["north"]), **YEAR).holds[0]
    table = read(text, accept=["silence"], **YEAR)
    assert (table.holds, [notice.serious for notice in table.notices]) == ([], [True])


@given(st.integers(1, 120), st.integers(0, 100), st.integers(0, 60), st.integers(1, 4))
def test_the_rule_of_silence_by_counting(length, start, gap, step):
    marks = "".join("." if start <= day < start + gap or day % step else "x" for day in range(length))
    n, g = marks.count("x"), max(map(len, marks.split("x")))
    days = np.array([day for day, mark in enumerate(marks) if mark == "x"])
    assert bool(silence(days, {(0, length - 1)})) == (g >= 14 and (n + 1) * (1 - g / length) ** n < 0.001)
