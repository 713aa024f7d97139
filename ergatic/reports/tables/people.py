"""The roles: what their errors come from, how long they can work, and what costs them effort."""

import math
from collections.abc import Iterator
from typing import Final, NamedTuple

from ergatic.config.options import parameters_with
from ergatic.errors import listed
from ergatic.formatting import number
from ergatic.models.operator import Operator
from ergatic.models.spec import Tree
from ergatic.reports.labels import SPAR_H_FACTOR
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.table import ReportColumn, ReportTable
from ergatic.reports.training import training_curve

FACTORS: Final = {
    "conditions": "Conditions",
    "work_rest": "Work and rest",
    "information": "Information",
    "training": "Training",
    "tasks": "Tasks",
}
USUAL_SPELL: Final = {"spell_target": 0.95, "rest_ratio": 0.15}
"""What the report assumes, and says that it assumes, where the study is silent. The plan does not depend on it."""


class Errors(NamedTuple):
    """The operator model's outputs. `factors` and `rates` are by the keys of `FACTORS`."""

    factors: dict[str, float]
    rates: dict[str, float]
    longest_spell: float | None
    rest: float | None


class Post(NamedTuple):
    """A role at a site."""

    site: str
    role: str
    parameters: Tree
    """With the plan's options."""
    today: Errors
    planned: Errors
    table_values: bool
    """Whether its tasks' error rates are SPAR-H's, with no shift that bears on them."""

    @property
    def spell(self) -> float | None:
        return float(self.parameters["work_hours"]) or None

    @property
    def spell_too_long(self) -> bool | None:
        longest = self.planned.longest_spell
        return self.spell > longest if self.spell and longest is not None else None


def posts(r: ReportedPlan) -> list[Post]:
    found = []
    updated = {
        (p["site"], p["name"])
        for p in r.estimates["parameters"]
        if p["parameter"] == SPAR_H_FACTOR and p["method"] != "prior"
    }
    for site in r.sites:
        for role, placement in r.study.sites[site].roles.items():
            p, today = r.planned(placement), _errors(parameters_with(placement))
            from_table = "spar_h" in p and not updated & {(site, role), (None, role)}
            found.append(Post(site, role, p, today, _errors(p) if r.bought(placement)[0] else today, from_table))
    return found


def about_staff(staff: list[Post]) -> Iterator[str]:
    """What the first page must say of the roles, which only the study and not the plan can tell."""
    if tired := [post for post in staff if post.spell_too_long]:
        spells = (
            f"{post.role} at {post.site} ({number(post.spell)} hours, against {number(post.planned.longest_spell)})"
            for post in tired
        )
        assumed = any("spell_target" not in post.parameters for post in tired)
        target = "a usual target for errors, where the study gives none," if assumed else "the target for errors"
        yield f"A spell of work is longer than {target} allows, even with the plan: {listed(spells, 3)}."
    if roles := dict.fromkeys(post.role for post in staff if post.table_values):
        yield f"The errors of {listed(roles, 4)} rest on table values (SPAR-H), which no logged shift bears on yet."


def roles(r: ReportedPlan, staff: list[Post]) -> ReportTable:
    rows, causes = [], [cause for cause in FACTORS if any(cause in post.planned.factors for post in staff)]
    outcomes = {(limit.site, limit.role): limit.outcome for limit in r.limits}
    for post in staff:
        old, new = (figures["sites"][post.site]["roles"][post.role] for figures in (r.today, r.priced))
        chances = r.drawn(new.get("chance_within_limit")), r.drawn(new.get("chance_error"))
        standing = old["within_limit"], outcomes.get((post.site, post.role)), *chances
        basis = "table value" if post.table_values else "updated by shifts" if "spar_h" in post.parameters else None
        rows.append(
            (
                *(post.site, post.role, basis),
                *(errors.factors.get(cause) for errors in (post.planned, post.today) for cause in causes),
                *(old["error_free"], new["error_free"], new["limit"]),
                *((None,) * 4 if new["limit"] is None else standing),
                *(old["error_rate"], new["error_rate"]),
            )
        )
    shift = "Chance of an error-free shift"
    columns = (
        *map(ReportColumn, ("Site", "Role")),
        ReportColumn("SPAR-H", optional=True),
        *(ReportColumn(FACTORS[x], "probability", group=f"Factors with the {r.plan_title.lower()}") for x in causes),
        *(ReportColumn(FACTORS[x], "probability", group="Factors today", on_page=False) for x in causes),
        *(ReportColumn(title, "probability", group=shift) for title in ("Today", r.plan_title, "Limit")),
        ReportColumn("Today", "met", group="Within the limit"),
        ReportColumn(r.plan_title, "outcome", group="Within the limit"),
        ReportColumn("Chance", "share", group="Within the limit", low=r.wanted_chance),
        ReportColumn("Monte Carlo error of the chance", "share", on_page=False),
        *(ReportColumn(title, "number", "per hour", "Error rate", on_page=False) for title in ("Today", r.plan_title)),
    )
    note = (
        "Each factor is the chance that its cause brings no error in a shift, and they multiply to the chance of an "
        "error-free shift. Conditions include the base rate. A factor of 1 counts no errors from that cause."
    )
    if "tasks" in causes:
        note += (
            " Tasks are priced by SPAR-H (NUREG/CR-6883), which multiplies a nominal chance of error by factors for "
            "time, stress, procedures and the like. It was made for nuclear plants, and its figures here are taken "
            "from secondary sources. They are table values until logged shifts bear on them."
        )
    return ReportTable("Roles", columns, rows, note, most=20)


def spells(r: ReportedPlan, staff: list[Post]) -> ReportTable:
    rows = []
    for post in staff:
        assumed = ", ".join(key.replace("_", " ") for key in USUAL_SPELL if key not in post.parameters) or None
        hours = post.today.longest_spell, post.planned.longest_spell, post.planned.rest
        target, ratio = (post.parameters.get(key, usual) for key, usual in USUAL_SPELL.items())
        rows.append((post.site, post.role, target, ratio, *hours, post.spell, post.spell_too_long, assumed))
    rows.sort(key=lambda row: not row[-2])
    columns = (
        *map(ReportColumn, ("Site", "Role")),
        ReportColumn("Spell target", "probability", "chance"),
        ReportColumn("Rest ratio", "number", on_page=False),
        *(ReportColumn(title, "number", "hours", "Longest spell") for title in ("Today", r.plan_title)),
        ReportColumn("Rest after it", "number", "hours"),
        ReportColumn("Spell as planned", "number", "hours"),
        ReportColumn("Too long", "alarm"),
        ReportColumn("Assumed"),
    )
    note = "The longest spell is that which is free of error with the target's chance."
    if any(row[-1] for row in rows):
        note += (
            f" Where the study gives none, this table assumes a spell target of {USUAL_SPELL['spell_target']} "
            f"and a rest of {number(USUAL_SPELL['rest_ratio'])} hours for each hour worked. The plan does not "
            "depend on them."
        )
    return ReportTable("Spells and rest", columns, rows, note, most=20)


def trained(staff: list[Post]) -> list[Post]:
    """Each role that has a training curve, at the first of its sites."""
    firsts: dict[str, Post] = {}
    for post in staff:
        if "training" in post.parameters:
            firsts.setdefault(post.role, post)
    return list(firsts.values())


def training(staff: list[Post]) -> ReportTable:
    rows = []
    for site, role, p, *_ in trained(staff):
        rows += [(role, site, *point) for point in zip(*training_curve(p), strict=True)]
    columns = (
        *map(ReportColumn, ("Role", "Site")),
        ReportColumn("Cycles", "count"),
        ReportColumn("Training factor", "probability"),
    )
    note = "The training factor is the chance that lack of skill brings no error in a shift."
    return ReportTable("Training curves", columns, rows, note)


def workload(r: ReportedPlan) -> ReportTable:
    rows = [
        (role, name, function["votes"], function["share"], function["interval"], function["share_of_shift"])
        for role, survey in r.estimates["workload"].items()
        for name, function in survey["functions"].items()
    ]
    columns = (
        *map(ReportColumn, ("Role", "Function")),
        ReportColumn("Votes", "count"),
        ReportColumn("Share of the votes", "bar"),
        ReportColumn(r.interval_title, "share", interval=True),
        ReportColumn("Share of the shift", "share"),
    )
    note = "The functions that staff say cost them most effort: the first to consider for automation."
    return ReportTable("Workload", columns, rows, note, most=20)


def _errors(p: Tree) -> Errors:
    outputs = Operator.outputs(USUAL_SPELL | {key: value for key, value in p.items() if key != "training_target"})
    factors, rates = ({cause: float(x) for cause, x in outputs[key].items()} for key in ("factors", "error_rates"))
    longest, rest = (float(outputs[key]) for key in ("longest_work_hours", "rest_hours"))
    finite = {cause: rate for cause, rate in rates.items() if math.isfinite(rate)}
    return Errors(factors, finite, *((longest, rest) if math.isfinite(longest) else (None, None)))
