"""What changed from one run to another: the JSON of `ergatic diff`."""

import math
from collections.abc import Iterator
from typing import Final, Literal, NamedTuple, NotRequired

from typing_extensions import TypedDict

from ergatic.config.study import Placement
from ergatic.estimation.calibration.results import Estimates, ForecastScore, Parameter
from ergatic.estimation.results import Interval
from ergatic.optimisation.results import Plan, Purchase, SiteFigures
from ergatic.runs.archive import StoredRun, Summary

_SAME: Final = 1e-9

Limit = Literal["hazard_rate", "error_free", "budget", "confidence", "cap", "by", "pin"]
Under = Literal["plan", "today"]
_Purchases = dict[tuple[str, str, str], Purchase]


class Side(Summary):
    """One of the two runs, with its cost and hazard."""

    id: str
    created: str


class MovedEstimate(TypedDict):
    """An estimate that moved by more than chance. For a number with no interval, any move counts."""

    site: str | None
    name: str
    parameter: str
    unit: str
    before: float
    after: float
    before_interval: Interval | None
    after_interval: Interval | None


class Decision(TypedDict):
    """A choice that is now made otherwise. None is no option. A run with no possible plan counts as its closest."""

    site: str
    name: str
    choice: str
    before: str | None
    after: str | None
    year_before: NotRequired[int | None]
    year_after: NotRequired[int | None]
    """In a programme, where buying the same option in another year is a change too."""


class LimitChange(TypedDict):
    limit: Limit
    under: Under
    """Whether with the plan, or with things as they are today."""
    site: str | None
    role: str | None
    required: float
    before: float | None
    """The figure that the limit applies to. None where that run has no such figure."""
    after: float | None


class Changes(TypedDict):
    before: Side
    after: Side
    inputs: list[str]
    """The files, the study among them, that were changed, added or removed."""
    estimates_compared: int
    estimates: list[MovedEstimate]
    """Largest relative move first."""
    decisions: list[Decision]
    carried_out: NotRequired[list[Decision]]
    """Purchases of the earlier plan that are now in place. They are not among `decisions`."""
    forecast: NotRequired[ForecastScore | None]
    """Of successive runs: how the earlier run's forecast fared against what has been logged since."""
    limits_missed: list[LimitChange]
    """Missed now, and not before."""
    limits_met: list[LimitChange]
    """Missed before, and not now."""


def compare(a: StoredRun, b: StoredRun) -> Changes:
    """What changed from run `a` to run `b`."""
    old, new = _parameters(a.estimates), _parameters(b.estimates)
    pairs = [(old[key], parameter) for key, parameter in new.items() if key in old]
    level, grew = b.estimates["level"], _log_grew(a, b)
    moves = [_move(*pair) for pair in pairs if moved(*pair, level=level, log_grew=grew)]
    before, after = dict(_limits(a.plan)), dict(_limits(b.plan))
    planned = _purchases(a.plan)
    done = {key: purchase for key, purchase in planned.items() if _carried_out(purchase, a, b)}
    return {
        "before": side(a),
        "after": side(b),
        "inputs": sorted({name for name, _ in _inputs(a) ^ _inputs(b)}),
        "estimates_compared": len(pairs),
        "estimates": sorted(moves, key=lambda m: -abs(m["after"] - m["before"]) / (abs(m["after"]) + abs(m["before"]))),
        "decisions": _decisions({key: p for key, p in planned.items() if key not in done}, _purchases(b.plan)),
        "carried_out": [_decision(purchase, purchase) for purchase in done.values()],
        "forecast": _forecast(a, b),
        "limits_missed": [_limit_change(key, before, after) for key in _missed_only(after, before)],
        "limits_met": [
            _limit_change(key, before, after)
            for key in _missed_only(before, after)
            if key.site is None or key.site in b.plan["today"]["sites"]
        ],
    }


def moved(before: Parameter, after: Parameter, level: float = 0.9, log_grew: bool = False) -> bool:
    """Whether an estimate moved by more than chance.

    It did if the move exceeds the two intervals' facing half-widths, added in quadrature. That takes the runs' data
    as separate, which hides a real change where a long log only grew. So there a failure rate also moved if the added
    failures do not fit the earlier ones, by the exact binomial test for two Poisson rates.
    """
    step = after["estimate"] - before["estimate"]
    if math.isclose(after["estimate"], before["estimate"], rel_tol=_SAME):
        return False
    if abs(step) > math.hypot(_reach(before, step), _reach(after, -step)):
        return True
    old, new = before["data"], after["data"]
    if not (log_grew and old["of"] == new["of"] == "failures" and before["method"] == after["method"]):
        return False
    added, total = round(new["count"] - old["count"]), round(new["count"])
    if not old["hours"] or not new["hours"] or new["hours"] <= old["hours"] or added < 0 or not total:
        return False
    from scipy.special import bdtr, bdtrc

    share = 1 - old["hours"] / new["hours"]
    return bool((bdtrc(added - 1, total, share) if step > 0 else bdtr(added, total, share)) < (1 - level) / 2)


def _reach(parameter: Parameter, direction: float) -> float:
    if parameter["interval"] is None:
        return 0.0
    low, high = parameter["interval"]
    return max(high - parameter["estimate"] if direction > 0 else parameter["estimate"] - low, 0.0)


def _log_grew(a: StoredRun, b: StoredRun) -> bool:
    old, new = (run.manifest["windows"].get("failures") for run in (a, b))
    return bool(old and new and old["from"] == new["from"] and old["to"] < new["to"])


def side(run: StoredRun) -> Side:
    """A run in a few figures."""
    return {"id": run.id, "created": run.manifest["created"], **run.summary}


def _inputs(run: StoredRun) -> set[tuple[str, str]]:
    return {(file["name"], file["sha256"]) for file in run.manifest["inputs"]}


def _parameters(estimates: Estimates) -> dict[tuple[str | None, str, str], Parameter]:
    """A mix of repairs has no interval, and no single number of it means much."""
    return {(p["site"], p["name"], p["parameter"]): p for p in estimates["parameters"] if p["method"] != "mixture"}


def _move(before: Parameter, after: Parameter) -> MovedEstimate:
    return {
        "site": after["site"],
        "name": after["name"],
        "parameter": after["parameter"],
        "unit": after["unit"],
        "before": before["estimate"],
        "after": after["estimate"],
        "before_interval": before["interval"],
        "after_interval": after["interval"],
    }


def _forecast(a: StoredRun, b: StoredRun) -> ForecastScore | None:
    """Scoring it takes the tables, so it is known only where `b` stored it, as the run after `a`."""
    own: Changes | None = b.changes if b.manifest["files"] else None
    return own.get("forecast") if own and own["before"]["id"] == a.id else None


def _purchases(plan: Plan) -> _Purchases:
    return {(p["site"], p["name"], p["choice"]): p for p in (plan.get("closest") or plan)["purchases"]}


def _carried_out(purchase: Purchase, a: StoredRun, b: StoredRun) -> bool:
    """Whether an option of the plan of `a` is installed in `b`, or the units that it was to renew are gone."""
    if not (placement := _placement(b, purchase)):
        return False
    choice, name = purchase["choice"], purchase["option"]
    option = placement.options.get(choice, {}).get(name)
    if option and "renew" in option and name not in placement.choices.get(choice, {}):
        earlier = _placement(a, purchase)
        return bool(earlier and earlier.units_for(option) > 0 and not placement.units_for(option))
    return placement.installed.get(choice) == name


def _placement(run: StoredRun, purchase: Purchase) -> Placement | None:
    site = run.calibrated().study.sites.get(purchase["site"])
    return (site.equipment.get(purchase["name"]) or site.roles.get(purchase["name"])) if site else None


def _decisions(old: _Purchases, new: _Purchases) -> list[Decision]:
    found = (_decision(old.get(key), new.get(key)) for key in sorted(old | new))
    return [d for d in found if (d["before"], d.get("year_before")) != (d["after"], d.get("year_after"))]


def _decision(before: Purchase | None, after: Purchase | None) -> Decision:
    either = before or after
    assert either
    decision: Decision = {
        "site": either["site"],
        "name": either["name"],
        "choice": either["choice"],
        "before": before["option"] if before else None,
        "after": after["option"] if after else None,
    }
    years = [purchase.get("year") if purchase else None for purchase in (before, after)]
    return {**decision, "year_before": years[0], "year_after": years[1]} if any(years) else decision


class _Key(NamedTuple):
    limit: Limit
    under: Under
    site: str | None = None
    role: str | None = None


class _Standing(NamedTuple):
    required: float
    figure: float
    met: bool


def _limits(plan: Plan) -> Iterator[tuple[_Key, _Standing]]:
    shown = plan.get("closest") or plan
    if plan["budget"] is not None and shown["capital"] is not None:
        yield _Key("budget", "plan"), _Standing(plan["budget"], shown["capital"], True)
    yield from _site_limits(shown["sites"], "plan")
    for reason in plan.get("reasons", ()):
        key = _Key(reason["limit"], "plan", reason["site"], reason["role"])
        yield key, _Standing(reason["required"], reason["best"], False)
    yield from _site_limits(plan["today"]["sites"], "today")


def _site_limits(sites: dict[str, SiteFigures], under: Under) -> Iterator[tuple[_Key, _Standing]]:
    for name, site in sites.items():
        yield (
            _Key("hazard_rate", under, name),
            _Standing(site["hazard_limit"], site["hazard_rate"], site["within_limit"]),
        )
        for role, own in site["roles"].items():
            if own["limit"] is not None:
                key = _Key("error_free", under, name, role)
                yield key, _Standing(own["limit"], own["error_free"], own["within_limit"])


def _missed_only(here: dict[_Key, _Standing], there: dict[_Key, _Standing]) -> list[_Key]:
    return [key for key, standing in here.items() if not standing.met and (key not in there or there[key].met)]


def _limit_change(key: _Key, before: dict[_Key, _Standing], after: dict[_Key, _Standing]) -> LimitChange:
    return {
        "limit": key.limit,
        "under": key.under,
        "site": key.site,
        "role": key.role,
        "required": (after.get(key) or before[key]).required,
        "before": before[key].figure if key in before else None,
        "after": after[key].figure if key in after else None,
    }
