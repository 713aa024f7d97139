from dataclasses import replace

import pytest

from ergatic.config.assembly import assemble
from ergatic.config.documents import parse_document
from ergatic.config.loading import parse_study
from ergatic.errors import InputError

STUDY = """\
economics: {years: 10, discount_rate: 0}
equipment:
  points: {model: monitored, failure_rate: 1e-4, stoppage_share: 0.999, repair_hours: 2}
  signal: {model: monitored, failure_rate: 1e-5, stoppage_share: 0.999, repair_hours: 2}
roles:
  signaller: {shift_hours: 8, base_rate: 0.01, dangerous_share: 0.1}
  checker: {shift_hours: 8, base_rate: 0.01, dangerous_share: 0.1}
site_defaults:
  downtime_cost: 1
  accident_cost: {prior: 1000, error_factor: 3}
  equipment: {points: {count: 2, repair_hours: 5}}
site_types:
  staffed:
    downtime_cost: 2
    allowed_downtime_hours: 1
    roles: {signaller: {base_rate: 0.02}, checker: {}}
sites:
  plain:
  typed: {type: Staffed, equipment: [signal]}
  own: {type: staffed, downtime_cost: 3, accident_cost: {prior: 9}, roles: [signaller], equipment: {points: 7}}
"""


def document(old="", new=""):
    assert old in STUDY
    return parse_document(STUDY.replace(old, new).encode(), "s.yaml")


def test_the_later_wins_and_every_site_is_written_out():
    whole = assemble(document())
    plain, typed, own = whole.data["sites"].values()
    assert [site["downtime_cost"] for site in (plain, typed, own)] == [1, 2, 3]
    assert own["accident_cost"] == {"prior": 9}
    assert own["equipment"] == {"points": {"count": 7, "repair_hours": 5}}
    assert (list(typed["equipment"]), list(typed["roles"])) == (["points", "signal"], ["signaller", "checker"])
    assert own["roles"] == {"signaller": {"base_rate": 0.02}}
    assert not {"site_defaults", "site_types"} & whole.data.keys()
    assert assemble(whole) is whole


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("repair_hours: 5", "repair_hours: -5", "s.yaml:11: site_defaults.equipment.points.repair_hours"),
        ("downtime_cost: 2", "downtime_cost: -2", "s.yaml:14: site_types.staffed.downtime_cost"),
        ("downtime_cost: 3", "downtime_cost: -3", "s.yaml:20: sites.own.downtime_cost"),
        ("  downtime_cost: 1\n", "\n", "s.yaml:18: sites.plain: downtime_cost is missing"),
        ("type: Staffed", "type: stafed", "s.yaml:19: sites.typed.type: stafed is not among site_types, did you mean"),
        ("[signal]", "[signal, signal]", "s.yaml:19: sites.typed.equipment: a name is listed twice"),
        ("  plain:", "  plain: 3", "s.yaml:18: sites.plain: must be keys with values"),
    ],
)
def test_a_fault_is_reported_once_where_it_was_written(old, new, fault):
    broken = document(old, new)
    with pytest.raises(InputError) as error:
        parse_study(parse_document(broken.text.replace("prior: 9", "prior: 9, error_factor: 2").encode(), "s.yaml"))
    (problem,) = error.value.problems
    assert str(problem).startswith(fault)


def test_tables_that_were_not_read_are_never_passed_over():
    written = document()
    with pytest.raises(InputError, match=r"depend on tables \(works\)"):
        parse_study(replace(written, data=written.data | {"data": {"works": "w.csv"}}))
