"""A plan's sites, roles and options as flat rows, to be filtered, sorted, totalled and sent a page at a time."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any, Final, Generic, TypeVar

from pydantic import Field
from typing_extensions import TypedDict

from ergatic.config.pins import pin_text
from ergatic.errors import Problem, did_you_mean
from ergatic.models.spec import Count, Range
from ergatic.optimisation.results import Plan, Purchase
from ergatic.reports.limits import LimitOutcome, is_drawn, shown_plan, standings
from ergatic.service.web.refusals import Refusal
from ergatic.service.what_ifs.questions import Flag, Text, WhatIf

Row = TypeVar("Row", bound=Mapping[str, Any])

MOST_ROWS: Final = 250
Limit = Annotated[int, Range("", low=1, high=MOST_ROWS, whole=True, uncertain=False)]

_SEARCHED: Final = ("site", "region", "role", "name", "choice", "option")


class RowSelection(WhatIf):
    """A question about a run, and the rows of the answer that are wanted."""

    search: Text = ""
    """Words that must all occur among a row's names."""
    where: dict[Text, Flag | Text | None] = Field(default_factory=dict, max_length=20)
    """What a row must hold, such as `{"region": "north", "taken": true}`."""
    by: Text | None = None
    """Give `groups` in place of rows: the totals for each value of this key, such as `region`."""
    sort: Text | None = None
    """The key to sort by. Rows without a value come last."""
    descending: Flag = False
    offset: Count = 0
    limit: Limit = 50


class SiteRow(TypedDict):
    site: str
    region: str | None
    options: int
    """How many the plan buys here."""
    capital: float
    cash_saving: float
    risk_averted: float
    today_hazard: float
    hazard_rate: float
    technical_hazard: float
    human_hazard: float
    hazard_interval: list[float] | None
    hazard_limit: float
    limit_is_today: bool
    chance: float | None
    outcome: LimitOutcome
    met_today: bool
    within_limits_from: int | None
    """Under yearly budgets, the year from which its limits hold."""


class RoleRow(TypedDict):
    site: str
    region: str | None
    role: str
    today_error_free: float
    error_free: float
    limit: float | None
    chance: float | None
    outcome: LimitOutcome
    met_today: bool


class OptionRow(TypedDict):
    pin: str
    everywhere: str
    """The pin for this option at every site."""
    site: str
    region: str | None
    name: str
    choice: str
    option: str
    label: str
    count: float
    renews: bool
    capital: float
    yearly: float
    year: int | None
    replaces: str | None
    taken: bool
    changed: bool
    """Whether the run's own plan decides otherwise, or for another year."""
    pinned: bool
    why: str
    left_out: bool
    """A safety option that is not taken, although its cost is not grossly disproportionate."""
    accident_cost_averted: float | None
    """By one that is left out."""
    firmness: float | None
    """The share of the plans made again for other draws that take it."""


class RowGroup(TypedDict):
    label: str | int | None
    rows: int
    totals: dict[str, float]


class RowPage(TypedDict, Generic[Row]):
    run: str
    all: int
    """How many rows there are."""
    found: int
    """How many rows match or, with `by`, how many groups they make."""
    rows: list[Row]
    groups: list[RowGroup]
    totals: dict[str, float]
    """Over all the rows that match. Of options, only those that the plan takes count."""
    regions: list[str]


TOTALLED: Final[Mapping[type, Sequence[str]]] = {
    SiteRow: ("options", "capital", "cash_saving", "risk_averted", "today_hazard", "hazard_rate"),
    RoleRow: (),
    OptionRow: ("taken", "count", "capital", "yearly"),
}


def site_rows(plan: Plan, regions: Mapping[str, str]) -> list[SiteRow]:
    """Where there are many, those nearest their limits come first."""
    priced, drawn, rows = shown_plan(plan), is_drawn(plan), list[SiteRow]()
    for limit in (limit for limit in standings(plan) if limit.role is None):
        old, new = plan["today"]["sites"][limit.site], priced["sites"][limit.site]
        risk = old["costs"]["accidents"] - new["costs"]["accidents"]
        rows.append(
            SiteRow(
                site=limit.site,
                region=regions.get(limit.site),
                options=sum(map(len, priced["choices"].get(limit.site, {}).values())),
                capital=new["capital"],
                cash_saving=old["total_cost"] - new["total_cost"] - risk,
                risk_averted=risk,
                today_hazard=old["hazard_rate"],
                hazard_rate=new["hazard_rate"],
                technical_hazard=new["technical_hazard"],
                human_hazard=new["human_hazard"],
                hazard_interval=new.get("hazard_interval") if drawn else None,
                hazard_limit=new["hazard_limit"],
                limit_is_today=new["limit_is_today"],
                chance=limit.chance,
                outcome=limit.outcome,
                met_today=limit.met_today,
                within_limits_from=new.get("within_limits_from"),
            )
        )
    return sorted(rows, key=_margin) if len(rows) > 8 else rows


def role_rows(plan: Plan, regions: Mapping[str, str]) -> list[RoleRow]:
    return [
        RoleRow(
            site=limit.site,
            region=regions.get(limit.site),
            role=limit.role,
            today_error_free=plan["today"]["sites"][limit.site]["roles"][limit.role]["error_free"],
            error_free=(own := shown_plan(plan)["sites"][limit.site]["roles"][limit.role])["error_free"],
            limit=own["limit"],
            chance=limit.chance,
            outcome=limit.outcome,
            met_today=limit.met_today,
        )
        for limit in standings(plan)
        if limit.role
    ]


def option_rows(
    plan: Plan, explained: Plan, stored: Plan, asked: WhatIf, regions: Mapping[str, str]
) -> Iterator[OptionRow]:
    """`explained` answers the same question, with reasons. They hold only if its search came to the same plan."""
    bought = {item["pin"]: item for item in shown_plan(plan)["purchases"]}
    now, before = purchase_years(plan), purchase_years(stored)
    same = now == purchase_years(explained)
    left_out = {item["pin"]: item["accident_cost_averted"] for item in plan.get("left_out", ())}
    replanning = plan["uncertainty"].get("replanning") if "uncertainty" in plan else None
    firmness = {item["pin"]: item["share"] for item in replanning["options"]} if replanning else {}
    pins = {form for pin in (*asked.require, *asked.forbid) for form in (pin, re.sub(r"@\d+$", "", pin))}
    why = {item["pin"]: item["why"] for item in explained.get("options", ()) if same}
    offered: dict[str, Purchase] = {item["pin"]: item for item in explained.get("options", ())}
    for pin, item in (offered | bought).items():
        everywhere = pin_text(None, item["name"], item["choice"], item["option"])
        yield OptionRow(
            pin=pin,
            everywhere=everywhere,
            site=item["site"],
            region=regions.get(item["site"]),
            name=item["name"],
            choice=item["choice"],
            option=item["option"],
            label=f"{item['name']}, {item['choice']}: {item['option']}",
            count=item["count"],
            renews=bool(item.get("renews")),
            capital=item["capital"],
            yearly=item["yearly"],
            year=now.get(pin),
            replaces=item.get("replaces"),
            taken=pin in bought,
            changed=now.get(pin, "no") != before.get(pin, "no"),
            pinned=pin in pins or everywhere in pins,
            why=why.get(pin, ""),
            left_out=pin in left_out,
            accident_cost_averted=left_out.get(pin),
            firmness=firmness.get(pin),
        )


def purchase_years(plan: Plan) -> dict[str, int | None]:
    return {item["pin"]: item.get("year") for item in shown_plan(plan)["purchases"]}


def select(kind: type[Row], rows: Iterable[Row], wanted: RowSelection, run: str) -> RowPage[Row]:
    keys = [key for key in kind.__annotations__ if key != "hazard_interval"]
    summed, every = TOTALLED[kind], list(rows)
    _check("where", wanted.where, keys)
    _check("by", [wanted.by], keys)
    _check("sort", [wanted.sort], ["label", "rows", *summed] if wanted.by else keys)
    found = [row for row in every if _matches(row, wanted)] if wanted.where or wanted.search else every
    page = slice(wanted.offset, wanted.offset + wanted.limit)
    listing: RowPage[Row] = {
        "run": run,
        "all": len(every),
        "found": len(found),
        "rows": [],
        "groups": [],
        "totals": _totals(found, summed),
        "regions": sorted({row["region"] for row in every} - {None}),
    }
    if not wanted.by:
        listing["rows"] = _ordered(found, [row[wanted.sort] for row in found] if wanted.sort else [], wanted)[page]
        return listing
    members: dict[Any, list[Row]] = {}
    for row in found:
        members.setdefault(row[wanted.by], []).append(row)
    groups = [RowGroup(label=label, rows=len(own), totals=_totals(own, summed)) for label, own in members.items()]
    values = [{**group, **group["totals"]}[wanted.sort or "label"] for group in groups]
    listing["found"], listing["groups"] = len(groups), _ordered(groups, values, wanted)[page]
    return listing


def _margin(row: SiteRow) -> tuple[bool, float, float]:
    load = row["hazard_rate"] / row["hazard_limit"] if row["hazard_limit"] else 0.0
    return row["outcome"] != "missed", 1.0 if row["chance"] is None else row["chance"], -load


def _check(field: str, given: Iterable[str | None], known: Sequence[str]) -> None:
    for key in given:
        if key is not None and key not in known:
            raise Refusal(422, Problem(f"a row has no key {key[:60]}{did_you_mean(key[:60], known)}", (field,)))


def _matches(row: Mapping[str, Any], wanted: RowSelection) -> bool:
    if any(row[key] != value and str(row[key]) != value for key, value in wanted.where.items()):
        return False
    names = " ".join(row.get(key) or "" for key in _SEARCHED).casefold()
    return all(word in names for word in wanted.search.casefold().split())


def _totals(rows: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> dict[str, float]:
    counted = [row for row in rows if row.get("taken", True)]
    return {key: sum(row[key] for row in counted) for key in keys}


def _ordered(rows: list[Row], values: Sequence[Any], wanted: RowSelection) -> list[Row]:
    """Names go in natural order, so that site 2 comes before site 10."""
    if not values:
        return rows
    known = [(_natural(v) if isinstance(v, str) else v, i) for i, v in enumerate(values) if v is not None]
    known.sort(key=lambda pair: pair[0], reverse=wanted.descending)
    return [rows[i] for _, i in known] + [row for row, value in zip(rows, values, strict=True) if value is None]


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", name.casefold()))]
