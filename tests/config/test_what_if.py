from dataclasses import replace

import numpy as np
import pytest

from ergatic.config.calibrated import settle
from ergatic.config.changes.what_if import changes, parse_settings, what_if
from ergatic.config.distributions import Likely, Uncertain
from ergatic.config.documents import Document, parse_document
from ergatic.config.loading import parse_study
from ergatic.errors import InputError, dotted
from ergatic.models.spec import leaves
from tests.studies import JUNCTION, junction

RATE = ("equipment", "points", "failure_rate")


def rates(calibrated):
    return [site.equipment["points"].parameters["failure_rate"] for site in calibrated.study.sites.values()]


def test_every_written_number_can_be_set():
    study = junction()
    numbers = {dotted(path): x for path, x in leaves(study.document.data) if not isinstance(x, str)}
    assert [change.before for change in changes(study, numbers)] == list(numbers.values())
    halved = {name: x / 2 for name, x in numbers.items()}
    changed = what_if(settle(study), halved).study
    assert [change.before for change in changes(changed, halved)] == list(halved.values())


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("sites.St. A.1.limits.hazard_rate", None, 2e-6),
        ("sites.St. A.1.auxiliary_cost", 0, 5),
        ("sites.St. A.1.roles.signaller.conditions.noise", 10, 3),
        ("sites.St. A.1.roles.signaller.limits.error_free", None, 0.5),
        ("sites.St. A.1.equipment.points.count", 8, 2.5),
        ("sites.south.equipment.points.choices.spares.local.capital", 2000, 900),
        ("equipment.points.accident_repair_hours", None, 24),
        ("equipment.points.choices.spares.local.years", 10, 4),
        ("equipment.points.choices.spares.local.scale.failure_rate", None, 0.9),
        ("limits.budget.2027", None, 100),
        ("limits.confidence", None, 0.9),
    ],
)
def test_a_number_need_not_be_written_and_names_may_hold_dots(name, before, after):
    study = junction(("north:", "St. A.1:"))
    assert changes(study, {name: after})[0].before == before
    assert changes(what_if(settle(study), {name: after}).study, {name: 0})[0].before == after


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("sites.south.acident_cost", 5, "sites.south.acident_cost: .*did you mean accident_cost"),
        ("sites.suoth.accident_cost", 5, "did you mean south"),
        ("sites.south.limits", 5, "not one number; use one of hazard_rate, by"),
        ("economics.years.x", 5, "nothing below"),
        ("equipment.points.model", 5, "there is no model"),
        ("data.failures.years", 5, "new run"),
        ("economics.years", "ten", "only be set to a number"),
        ("economics.years", float("nan"), "only be set to a number"),
        ("equipment.points.stoppage_share", 5, "^equipment.points.stoppage_share: must be a number from 0 up to 1"),
    ],
)
def test_each_fault_is_named(name, value, words):
    with pytest.raises(InputError, match=words):
        what_if(settle(junction()), {name: value})


def test_how_a_survey_is_read_cannot_be_set():
    study = junction(("base_rate: 0.002", "stresses: {noise: {from: noise_db, above: 50}}"))
    with pytest.raises(InputError, match="set the condition itself"):
        changes(study, {"roles.signaller.stresses.noise.above": 60})


def estimated():
    study = junction(("failure_rate: 1e-4", "failure_rate: estimate"), ("2e-4", "estimate"))
    paths = [("sites", site, *RATE) for site in study.sites]
    source = Uncertain(label="rates", paths=paths, distribution=Likely(rows=[[1e-5, 3e-5]]))
    return settle(study, {RATE: 2e-5, **dict(zip(paths, [1e-5, 3e-5], strict=True))}, [source])


def test_a_kind_s_number_replaces_the_estimates_of_the_sites_that_inherit_it():
    changed = what_if(estimated(), {"equipment.points.failure_rate": 7e-5})
    assert rates(changed) == [7e-5, 3e-5]
    assert "changes nothing at south" in changed.warnings[0]
    (source,) = changed.uncertain
    assert source.paths == [("sites", "south", *RATE)]
    assert source.distribution.sample(np.random.default_rng(0), 1).tolist() == [[3e-5]]
    assert what_if(changed, {"sites.south.equipment.points.failure_rate": 0}).uncertain == ()


def test_a_prior_s_own_numbers_can_be_set_unless_data_has_updated_it():
    def study(mean, factor):
        return junction(("2e-4", f"{{prior: {mean}, error_factor: {factor}}}"))

    name = "sites.south.equipment.points.failure_rate"
    changed = what_if(settle(study(2e-4, 3)), {f"{name}.prior": 5e-4, f"{name}.error_factor": 2})
    assert (rates(changed), changed.uncertain) == ([1e-4, 5e-4], settle(study(5e-4, 2)).uncertain)
    with pytest.raises(InputError, match="above 1"):
        what_if(settle(study(2e-4, 3)), {f"{name}.error_factor": 0.5})
    with pytest.raises(InputError, match="set the number itself"):
        what_if(settle(study(2e-4, 3), {("sites", "south", *RATE): 1e-3}), {f"{name}.prior": 5e-4})


def test_the_rest_of_a_list_stays_uncertain():
    training = "training: {start: [1, 0], matrix: [[1, 0], [0, 1]], level_rates: [{prior: 0.1, error_factor: 2}, 0]}"
    calibrated = settle(junction(("base_rate: 0.002", training)))
    (source,) = what_if(calibrated, {"sites.south.roles.signaller.training.level_rates.1": 0.01}).uncertain
    inner = ("roles", "signaller", "training", "level_rates", 0)
    assert source.paths == [inner, ("sites", "south", *inner)]


@pytest.mark.parametrize("stored", [False, True])
def test_defaults_and_types_reach_the_sites_that_take_them(stored):
    more = """\
  east: {type: halt}
  west: {}
site_defaults: {downtime_cost: 1, accident_cost: 7, equipment: {points: 1}}
site_types: {halt: {accident_cost: 8}}
"""
    calibrated = settle(parse_study(parse_document((JUNCTION + more).encode(), "s.yaml")))
    if stored:
        calibrated = replace(calibrated, study=parse_study(Document(calibrated.study.document.data)))

    def costs(settings):
        return [site.parameters["accident_cost"] for site in what_if(calibrated, settings).study.sites.values()]

    assert costs({"site_defaults.accident_cost": 9}) == [2e6, 5e5, 8, 9]
    assert costs({"sites.west.accident_cost": 3, "sites.*.accident_cost": 9}) == [9, 9, 9, 3]
    assert costs({"site_types.halt.accident_cost": 9}) == [2e6, 5e5, 9, 7]
    assert costs({"sites.west.accident_cost": 3, "site_defaults.accident_cost": 9}) == [2e6, 5e5, 8, 3]


def test_settings_on_the_command_line():
    study = junction(("north:", "a=b:"))
    texts = ["sites.a=b.accident_cost=2 500 000", "sites.south.limits.hazard_rate = 2e-6", f"{dotted(RATE)}=1.125"]
    assert list(parse_settings(study, texts).values()) == [2.5e6, 2e-6, 1.125]
    years = "economics.years"
    for bad in ([years], [f"{years}=fast"], [f"{years}=1", f"{years}=2"], ["sites.south.accident_cost=lots"]):
        with pytest.raises(InputError, match="--set"):
            parse_settings(study, bad)


def test_money_is_known_by_what_it_is_and_not_by_its_name():
    caps = "{budget: 1, caps: {a: {of: capital, most: 1}, b: {of: hazard_rate, most: 1}}}\nshared: {c: {}}"
    study, option = junction(("{budget: 30000}", caps), ("north:", "scale:")), "equipment.points.choices.spares.local"
    money = ["limits.budget", "limits.caps.a.most", "shared.c.yearly", "sites.scale.accident_cost"]
    money += [f"{option}.capital.prior", f"{option}.set.maintenance_cost", "site_defaults.roles.signaller.error_cost"]
    plain = ["limits.caps.b.most", "shared.c.years", "sites.*.limits.hazard_rate", "sites.scale.allowed_downtime_hours"]
    plain += [f"{option}.capital.error_factor", f"{option}.scale.maintenance_cost", f"{option}.years"]
    settings = parse_settings(study, [f"{name}=1.250" for name in money + plain])
    assert settings == dict.fromkeys(money, 1250) | dict.fromkeys(plain, 1.25)


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("sites.north.equipment.points", "sites.north.equipment.points.count", "the same number as"),
        ("limits.budget.2027", "limits.budget", "a part of limits.budget"),
        (dotted(RATE), f"{dotted(RATE)}.prior", "a part of"),
    ],
)
def test_one_setting_may_not_undo_another(first, second, words):
    with pytest.raises(InputError, match=words):
        changes(junction(), {first: 1, second: 2})


@pytest.mark.parametrize("name", ["sites.east.auxiliary_cost", "site_defaults.auxiliary_cost"])
def test_a_fault_is_placed_where_it_was_set_and_not_where_the_old_value_is(name):
    more = "  east: {}\nsite_defaults: {downtime_cost: 1, accident_cost: 7, auxiliary_cost: 1, equipment: [points]}\n"
    with pytest.raises(InputError) as raised:
        what_if(settle(parse_study(parse_document((JUNCTION + more).encode(), "s.yaml"))), {name: -1})
    assert [(dotted(problem.path), problem.line) for problem in raised.value.problems] == [(name, None)]


def test_the_default_doubt_about_spar_h_can_be_set():
    def study(more):
        return settle(junction(("base_rate: 0.002", f"spar_h: {{actions_per_hour: 2{more}}}")))

    changed = what_if(study(""), {"roles.signaller.spar_h.calibration.error_factor": 3})
    assert changed.uncertain == study(", calibration: {prior: 1, error_factor: 3}").uncertain
