import json
import math
from pathlib import Path

import jsonschema
import pytest

from ergatic.config.calibrated import settle
from ergatic.config.distributions import Beta, Lognormal
from ergatic.config.documents import parse_document, read_document
from ergatic.config.json_schema import study_schema
from ergatic.errors import InputError
from ergatic.scaffold.example import write_example
from tests.studies import JUNCTION, junction


def faults(*changes):
    with pytest.raises(InputError) as caught:
        junction(*changes)
    return [str(problem) for problem in caught.value.problems]


def test_a_site_overrides_and_inherits():
    south = junction(("{noise: 10}", "{noise: 10, heat: 3}"), ("{noise: 4e-4}", "{noise: 4e-4, heat: 1e-4}")).sites[
        "south"
    ]
    assert south.roles["signaller"].parameters["conditions"] == {"noise": 4, "heat": 3}
    points = south.equipment["points"]
    assert (points.count, points.parameters["failure_rate"], points.parameters["repair_hours"]) == (3, 2e-4, 3)


def test_faults_come_all_at_once_with_line_and_remedy():
    assert faults(("budget", "budjet"), ("repair_hours: 3", "repair_hours: -3"), ("[signaller]", "[signaler]")) == [
        "s.yaml:4: limits.budjet: unknown key budjet, did you mean budget?",
        "s.yaml:10: equipment.points.repair_hours: must be a number above 0, not -3",
        "s.yaml:35: sites.north.roles.signaler: signaler is not defined under roles, did you mean signaller?",
    ]


def test_a_fault_in_a_parameter_hides_none_in_an_option():
    found = faults(("base_rate: 0.002", "base_rate: -1"), ("set: {noise: 2}", "set: {nosie: 2}"))
    assert len(found) == 2
    assert "did you mean noise?" in found[1]


def test_a_fault_in_a_kind_hides_none_in_a_count():
    assert len(faults(("repair_hours: 3", "repair_hours: TODO"), ("points: 8", "points: TODO"))) == 2


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("name: Junction", "format: 2", "reads format 1, not 2"),
        ("sites:", "Sites:", "did you mean sites?"),
        ("model: monitored", "model: monitord", "did you mean monitored?"),
        ("failure_rate: 1e-4", "failure_rate: 0,0001", "decimal point"),
        ("failure_rate: 1e-4", "failure_rate: true", "must be a number"),
        ("failure_rate: 1e-4", "failure_rate: TODO", "still TODO"),
        ("failure_rate: 1e-4", "failure_rate: {prior: 1e-4, weight: 3}", "error_factor"),
        ("{budget: 30000}", "{budget: 30,000}", "a comma splits a number"),
        ("discount_rate: 0", "discount_rate: 4", "up to 1"),
        ("    failure_rate: 1e-4\n", "", "north.equipment.points: failure_rate is missing"),
        ("    accident_cost: 500000\n", "", "accident_cost is missing"),
        ("    allowed_downtime_hours: 1\n", "", "needs allowed_downtime_hours"),
        ("    dangerous_share: 0.05\n", "", "needs dangerous_share"),
        ("base_rate: 0.002", "missed_share: 0.1", "alone can fail the crew"),
        ("set: {noise: 2}", "set: {missed_share: 0.1}", "alone can fail the crew"),
        ("roles: [signaller]", "roles: [signaller]\n    crew: guard", "guard is not among this site's roles"),
        ("scale: {repair_hours: 0.5}", "scale: {stoppage_share: 1.1}", "can make stoppage_share 1.0989"),
        ("scale: {repair_hours: 0.5}", "set: {repair_hours: 0}", "can make repair_hours 0"),
        ("scale: {repair_hours: 0.5}", "scale: {accident_repair_hours: 2}", "gives no accident_repair_hours"),
        ("set: {noise: 2}", "set: {training_cycles: 1.5}", "whole number"),
        ("set: {noise: 2}}", "set: {noise: 2}}\n      also: {x: {set: {noise: 1}}}", "noise and also both set noise"),
        ("set: {noise: 2}", "monitor: {coverage: 1, failure_rate: 0, stoppage_share: 0, repair_hours: 1}", "monitor"),
        ("roles:\n  signaller:", "roles:\n  points: {shift_hours: 8}\n  signaller:", "both equipment and a role"),
        ("count: 3,", "without: [spare],", "did you mean spares?"),
        ("{conditions: {noise: 4}}", "{count: 2.5}", "whole number"),
        ("count: 3,", "cuont: 3,", "did you mean count?"),
        ("count: 3,", "accident_cost: 3,", "costs stand at the site"),
        ("{conditions: {noise: 4}}", "{conditions: {nosie: 4}}", "nosie has no coefficient"),
        ("  south:", "  North:", "only in letter case"),
        ("name: Junction", "schedule: {cron: 'every day'}", "not a cron line"),
        ("name: Junction", "schedule: {cron: '0 5 * * *', timezone: Mars}", "unknown time zone"),
        ("name: Junction", "data: {failure: f.csv}", "did you mean failures?"),
    ],
)
def test_each_fault_is_named(old, new, words):
    assert any(words in fault for fault in faults((old, new)))


def test_a_site_can_take_an_option_out_of_range():
    changes = ("scale: {repair_hours: 0.5}", "scale: {stoppage_share: 1.0005}"), ("count: 3", "stoppage_share: 0.9999")
    (fault,) = faults(*changes)
    assert "sites.south.equipment.points: options of spares" in fault


def test_a_parameter_may_be_left_to_the_sites():
    study = junction(("    failure_rate: 1e-4\n", ""), ("{points: 8}", "{points: {failure_rate: 5e-5}}"))
    assert [p.parameters["failure_rate"] for s in study.sites.values() for p in s.equipment.values()] == [5e-5, 2e-4]


def test_priors_settle_at_their_means_and_keep_their_laws():
    study = junction(
        ("failure_rate: 2e-4", "failure_rate: {prior: 2e-4, error_factor: 3}"),
        ("coverage: 0.6", "coverage: {prior: 0.6, weight: 10}"),
    )
    calibrated = settle(study)
    assert calibrated.study.sites["south"].equipment["points"].parameters["failure_rate"] == 2e-4
    assert {source.label: source.distribution for source in calibrated.uncertain} == {
        "failure_rate of points at south": Lognormal(mean=2e-4, sigma=math.log(3) / 1.645),
        "sensor.basic.monitor.coverage of points": Beta(a=6, b=4),
    }


def test_an_estimate_must_be_given_a_value():
    study = junction(("failure_rate: 1e-4", "failure_rate: estimate"))
    with pytest.raises(InputError, match=r"s.yaml:8: .*ergatic run"):
        settle(study)
    values = {("equipment", "points", "failure_rate"): 1e-5, ("sites", "north", "roles", "signaller", "base_rate"): 0.1}
    north = settle(study, values).study.sites["north"]
    assert north.equipment["points"].parameters["failure_rate"] == 1e-5
    assert north.roles["signaller"].parameters["base_rate"] == 0.1


def test_the_json_schema_takes_good_studies_and_refuses_a_misspelt_key(tmp_path):
    write_example(tmp_path)
    checker = jsonschema.Draft202012Validator(study_schema())
    checker.validate(junction().document.data)
    checker.validate(read_document(tmp_path / "config/study.yaml").data)
    assert not checker.is_valid(parse_document(JUNCTION.replace("count", "cuont").encode(), "s").data)


def test_the_json_schema_in_the_docs_names_the_same_keys():
    published = json.loads((Path(__file__).parents[2] / "docs/study.schema.json").read_text())
    assert published == study_schema(), "write it again: ergatic schema > docs/study.schema.json"
