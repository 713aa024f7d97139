import pytest

from ergatic.config.checks.programme import year_problems
from ergatic.errors import InputError
from tests.studies import junction

YEARS = "budget: {2028: 20, 2027: 10}"
OPTION = ("capital: 2000,", "capital: 2000, uses: {track_hours: 4}, needs: platform,")
SHARED = ("name: Junction", "shared: {platform: {capital: 5, years: 8}}")
REGION = ("downtime_cost: 900", "downtime_cost: 900\n    region: east")


def programme(limits, *changes):
    return junction(("budget: 30000", limits), OPTION, SHARED, REGION, *changes)


def test_a_whole_programme_is_read():
    caps = "caps: {access: {of: track_hours, most: {2027: 1, 2028: 2}, region: east, for: points}}"
    study = programme(
        f"{YEARS}, carry_over: true, {caps}", ("accident_cost: 500000", "accident_cost: 5\n    limits: {by: 2027}")
    )
    assert list(study.limits.budget.items()) == [(2027, 10), (2028, 20)]
    assert [site.due_year for site in study.sites.values()] == [None, 2027]
    cap = study.limits.caps["access"]
    assert [cap.covers(p.site, study.sites[p.site].region, p.kind.name) for p in study.placements()] == [1, 0, 0, 0]
    assert (study.life(study.shared["platform"].years), study.life(None), study.notices) == (8, 10, ())
    assert [problem.path[-1] for problem in year_problems(study, {2028: 1, 2029: 1})] == ["most", "by"]
    assert "skips 2028" in next(year_problems(study, {2027: 1, 2029: 1})).message


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ("budget: {2027: 1, 2029: 1}", "limits.budget: skips 2028"),
        ("budget: {}", "names no year"),
        ("budget: {next: 1}", "next is no year"),
        ("budget: {2027: 30,000}", "no thousands separator"),
        ("budget: {2027: -1}", "the amount for 2027 must be"),
        (f"budget: {dict.fromkeys(range(2027, 2038), 1)}", r"11 years, more than economics.years \(10\)"),
        (f"budget: {dict.fromkeys(range(2027, 2058), 1)}", "the limit is 30"),
        ("caps: {c: {of: trak_hours, most: 1}}", "did you mean track_hours"),
        ("caps: {c: {of: capital}}", "most is missing"),
        ("caps: {c: {of: capital, most: 1, region: eats}}", "did you mean east"),
        ("caps: {c: {of: capital, most: 1, sites: [nroth]}}", "did you mean north"),
        ("caps: {c: {of: capital, most: 1, sites: []}}", "is empty"),
        ("caps: {c: {of: capital, most: 1, for: [point]}}", "did you mean points"),
        ("caps: {c: {of: capital, most: 1, region: east, sites: south}}", "would limit nothing"),
        ("caps: {c: {of: capital, most: {2027: 1}}}", "needs yearly budgets"),
        (YEARS + ", caps: {c: {of: capital, most: {2027: 1}}}", "each year of the budget, 2027 to 2028"),
        (YEARS + ", caps: {c: {of: hazard_rate, most: {2027: 1, 2028: 1}}}", "give one figure"),
        ("caps: {c: {of: hazard_rate, most: 1, for: points}}", "remove `for`"),
        (f"caps: { {n: {'of': 'capital', 'most': 1} for n in range(101)} }", "the limit is 100"),
    ],
    ids=lambda text: text[:40],
)
def test_each_fault_of_the_limits_is_named(limits, words):
    with pytest.raises(InputError, match=rf"s.yaml:4: .*{words}"):
        programme(limits)


@pytest.mark.parametrize(
    ("limits", "old", "new", "words"),
    [
        (YEARS, "region: east", "limits: {by: 2030}", "2027 to 2028, not 2030"),
        ("budget: 1", "region: east", "limits: {by: 2030}", "needs yearly budgets"),
        (YEARS, "needs: platform", "needs: [platfrom]", "did you mean platform"),
        (YEARS, "track_hours: 4", "capital: 4", "another name"),
    ],
)
def test_each_fault_elsewhere_is_named(limits, old, new, words):
    with pytest.raises(InputError, match=words):
        programme(limits, (old, new))


def test_a_region_is_one_whatever_its_letter_case():
    study = programme("caps: {c: {of: capital, most: 1, region: EAST}}", ("  south:", "  south:\n    region: 'East '"))
    assert [(s.region, study.limits.caps["c"].covers(s.name, s.region)) for s in study.sites.values()] == [
        ("east", True)
    ] * 2


def test_names_that_bind_nothing_are_noticed():
    notices = programme("budget: 22.000", ("needs: platform,", "")).notices
    for notice, words in zip(notices, ["write 22000", "track_hours, which no cap", "needs platform"], strict=True):
        assert words in notice.message
