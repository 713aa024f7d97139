"""What a site says of its equipment and roles: what is installed, its prices, ages and SPAR-H."""

import pytest

from ergatic.config.calibrated import settle
from ergatic.config.checks.patterns import Patterns
from ergatic.config.documents import Document
from ergatic.config.loading import parse_study
from ergatic.config.options import parameters_with
from ergatic.config.outlook import expected_failures
from ergatic.config.references import ParameterRef
from ergatic.errors import InputError
from tests.studies import junction

WEAR = [
    ("repair_hours: 3", "repair_hours: 3\n    wear_shape: 2"),
    ("      spares:", "      renewal: {old: {capital: 9, renew: {older_than_years: 20}}}\n      spares:"),
    ("{points: 8}", "{points: {age_years: 5, count: 8}}"),
    ("count: 3,", "age_years: [19, 25, [19, 0.5]],"),
]
TASKS = ("base_rate: 0.002", "spar_h: {actions_per_hour: 2, stress: high}")


def south(*changes):
    return junction(*changes).sites["south"]


def test_today_has_what_is_installed_and_a_purchase_replaces_it():
    other = ("        local:", "        van: {scale: {repair_hours: 0.2}}\n        local:")
    points = south(other, ("count: 3,", "count: 3, installed: {spares: local},")).equipment["points"]
    assert (points.parameters["repair_hours"], parameters_with(points)["repair_hours"]) == (3, 1.5)
    assert parameters_with(points, {"spares": "van"})["repair_hours"] == pytest.approx(0.6)
    assert parameters_with(points, {"sensor": "basic"})["repair_hours"] == 1.5
    assert list(points.choices["spares"]) == ["van"]


def test_a_measured_value_stands_for_the_installed_option_s_effect():
    entry = "installed: {spares: local}, measured: {spares: {repair_hours: 2.2}}, without: [spares],"
    points = south(("count: 3,", entry)).equipment["points"]
    assert parameters_with(points)["repair_hours"] == 2.2
    assert list(points.choices) == ["sensor"]


def test_a_site_may_have_its_own_prices_and_a_fraction_of_a_unit():
    study = junction(("count: 3,", "count: 2.5, choices: {spares: {local: {capital: 0}}},"))
    north, south = (site.equipment["points"] for site in study.sites.values())
    assert north.options is north.kind.choices
    local = south.choices["spares"]["local"]
    assert (local["capital"], local["yearly"], south.units_for(local), type(north.count)) == (0, 50, 2.5, int)


def test_a_renewal_takes_the_old_units_and_wear_goes_on():
    study = junction(*WEAR)
    north, points = (site.equipment["points"] for site in study.sites.values())
    old = points.choices["renewal"]["old"]
    assert (points.count, points.units_for(old), points.units_for(old, 1), old["years"]) == (2.5, 1, 2.5, 10)
    assert (north.choices["renewal"], north.units_for(old, 14), north.units_for(old, 15)) == ({}, 0, 8)
    per_weight = 8760 * 2.5 * 2e-4 / (1.5 * 39 + 51)  # at shape 2 a unit weighs 2t + 1, and a new one its life
    assert expected_failures(points, years=2) == pytest.approx([per_weight * w for w in (109.5, 114.5)])
    now, later = (expected_failures(points, {"renewal": "old"}, {"renewal": year}, 3) for year in (0, 1))
    assert now == pytest.approx([per_weight * (1.5 * w + 10) for w in (39, 41, 43)])
    assert later == pytest.approx([per_weight * w for w in (109.5, 25, 25)])


def test_each_year_s_failures_follow_that_year_s_parameters():
    points = south(*WEAR, ("{repair_hours: 0.5}", "{failure_rate: 0.5}")).equipment["points"]
    plan = {"renewal": "old", "spares": "local"}, {"renewal": 1, "spares": 3}
    rates = [parameters_with(points, plan[0], year, plan[1])["failure_rate"] for year in range(5)]
    assert expected_failures(points, *plan, 5) == pytest.approx([8760 * 2.5 * rate for rate in rates])
    assert rates[3] == pytest.approx(rates[2] / 2)


def test_nothing_is_renewed_that_does_not_wear():
    assert south(*WEAR, ("wear_shape: 2", "wear_shape: 1")).equipment["points"].choices["renewal"] == {}


def test_an_option_sets_a_level_and_a_site_overrides_another():
    option = ("set: {noise: 2}", "set: {stress: Nominal}, scale: {actions_per_hour: 0.5}")
    calibrated = settle(junction(TASKS, option, ("{conditions: {noise: 4}}", "{spar_h: {fitness: degraded}}")))
    tasks = parameters_with(calibrated.study.sites["south"].roles["signaller"], {"noise": "booth"})["spar_h"]
    assert [tasks[key] for key in ("stress", "fitness", "actions_per_hour", "calibration")] == [
        "nominal",
        "degraded",
        1,
        1,
    ]
    assert [source.label for source in calibrated.uncertain] == ["spar_h.calibration of signaller"]


def test_a_condition_may_share_its_name_with_a_factor_where_there_is_no_spar_h():
    signaller = junction(*[("{noise:", "{stress:")] * 4).sites["north"].roles["signaller"]
    assert parameters_with(signaller, {"noise": "booth"})["conditions"] == {"stress": 2}


def test_tasks_at_one_site_alone_are_as_uncertain():
    calibrated = settle(junction(("{conditions: {noise: 4}}", "{spar_h: {actions_per_hour: 1}}")))
    assert [source.label for source in calibrated.uncertain] == ["spar_h.calibration of signaller at south"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([("count: 3,", "installed: {spare: local},")], "installed.spare: no choice spare, did you mean spares"),
        ([("count: 3,", "installed: {spares: lokal},")], "did you mean local"),
        ([("count: 3,", "choices: {spares: {lokal: {capital: 1}}},")], "did you mean local"),
        ([("count: 3,", "choices: {spares: {local: {set: {}}}},")], "unknown key set"),
        ([("count: 3,", "measured: {spares: {repair_hours: 1}},")], "no option of spares is installed"),
        ([("count: 3,", "installed: {spares: local}, measured: {spares: {repair_hours: 0}},")], "above 0, not 0"),
        ([("count: 3,", "installed: {spares: local}, measured: {spares: {noise: 1}},")], "changes no noise"),
        ([("count: 3,", "count: 0,")], "above 0"),
        ([*WEAR, ("age_years: 5, ", "")], "give age_years"),
        ([*WEAR, ("age_years: 5", "age_years: [5, 6]")], "ages of 2 units, but count is 8"),
        ([*WEAR, ("age_years: 5", "age_years: [5, -6]")], "not -6"),
        ([*WEAR, ("age_years: 5", "age_years: [5, old]")], "not old"),
        ([*WEAR, ("age_years: 5", "age_years: [[5, 6, 7]]")], "pairs such as"),
        ([*WEAR, ("age_years: 5", "installed: {renewal: old}, age_years: 5")], "recorded by the units' ages"),
        ([*WEAR, ("capital: 9,", "scale: {repair_hours: 2},")], "make them two choices"),
        ([*WEAR, ("capital: 2000,", "renew: {older_than_years: 1}}\n        x: {")], "both renew"),
        ([*WEAR, ("{repair_hours: 0.5}", "{wear_shape: 0.5}")], "no parameter or condition wear_shape"),
        (WEAR[1:], "give points a wear_shape"),
        ([("set: {noise: 2}", "renew: {older_than_years: 1}")], "only `monitored` equipment wears"),
        ([("{conditions: {noise: 4}}", "{age_years: 40}")], "only `monitored` equipment wears"),
        ([TASKS, ("set: {noise: 2}", "set: {stress: 2}")], "set it to one of"),
        ([TASKS, ("set: {noise: 2}", "scale: {stress: 2}")], "set it to one of"),
        ([TASKS, ("set: {noise: 2}", "set: {stress: hihg}")], "did you mean high"),
        ([TASKS, ("error_cost: 50", "base_rate: estimate")], "cannot tell the two apart"),
        ([("set: {noise: 2}", "set: {stress: high}")], "no parameter or condition stress"),
    ],
)
def test_each_fault_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        junction(*changes)


@pytest.mark.parametrize("value", [0.5, 0.96, 1, 0, -1, 1.5, True, None, "estimate", {"prior": 0.5, "weight": 3}])
def test_a_site_like_an_earlier_one_is_checked_as_strictly(value, monkeypatch):
    data = junction(("{repair_hours: 0.5}", "{stoppage_share: 1.05}"), ("share: 0.999", "share: 0.9")).document.data

    def site(x, y):
        roles = {"signaller": {"conditions": {"noise": y}, "uncertainty_degree": y}}
        return data["sites"]["south"] | {"equipment": {"points": {"stoppage_share": x}}, "roles": roles}

    def outcome():
        sites = {"a": site(0.1, 0.1), "b": site(0.9, 0.9), "c": site(value, 0.5), "d": site(0.5, value)}
        try:
            return repr([p.parameters for p in parse_study(Document(data | {"sites": sites})).placements()])
        except InputError as error:
            return str(error)

    quick = outcome()
    monkeypatch.setattr(Patterns, "passed", lambda *_: None)
    assert quick == outcome()


@pytest.mark.parametrize(
    ("path", "label", "value", "unit"),
    [
        ("sites north accident_cost", "accident_cost at north", 2e6, "money"),
        ("sites north equipment points failure_rate", "failure_rate of points at north", 1e-4, "per hour"),
        ("roles signaller per_condition noise", "per_condition.noise of signaller", 4e-4, "per hour"),
        ("equipment points choices sensor basic monitor coverage",
         "sensor.basic.monitor.coverage of points", 0.6, "share"),
        ("equipment points choices spares local scale repair_hours",
         "spares.local.scale.repair_hours of points", 0.5, ""),
    ],
)  # fmt: skip
def test_a_reference_knows_its_parts(path, label, value, unit):
    study, ref = junction(), ParameterRef.of(tuple(path.split()))
    assert (ref.path, ref.label, ref.value(study), ref.unit(study)) == (tuple(path.split()), label, value, unit)
