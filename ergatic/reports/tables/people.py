"""The roles: what their errors come from, how long they can work, and what costs them effort."""

from typing import Any, Final, NamedTuple

import numpy as np

from ergatic.formatting import number
from ergatic.models.figures import plain
from ergatic.models.operator import Operator
from ergatic.models.spec import Tree
from ergatic.models.training import skill
from ergatic.optimisation.pins import planned_parameters
from ergatic.reports.charts.models import training_span
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.table import Column, Table

FACTORS: Final = {
    "conditions": "Conditions",
    "work_rest": "Work and rest",
    "information": "Information",
    "training": "Training",
}
USUAL_SPELL: Final = {"spell_target": 0.95, "rest_ratio": 0.15}
"""What the report assumes, and says that it assumes, where the study is silent. The plan does not depend on it."""


class Post(NamedTuple):
    """A role at a site, with the operator model's outputs."""

    site: str
    role: str
    parameters: Tree
    """With the plan's options."""
    today: dict[str, Any]
    planned: dict[str, Any]


def posts(r: ReportedPlan) -> list[Post]:
    found = []
    for site in r.sites:
        for role, placement in r.study.sites[site].roles.items():
            p, today = planned_parameters(placement, r.priced["choices"]), _outputs(placement.parameters)
            found.append(Post(site, role, p, today, _outputs(p) if role in r.priced["choices"][site] else today))
    return found


def roles(r: ReportedPlan, staff: list[Post]) -> Table:
    rows = []
    for post in staff:
        old, new = (figures["sites"][post.site]["roles"][post.role] for figures in (r.today, r.priced))
        standing = (
            old["within_limit"],
            new["within_limit"],
            r.drawn(new.get("chance_within_limit")),
            r.drawn(new.get("chance_error")),
        )
        rows.append(
            (
                *(post.site, post.role),
                *(outputs["factors"][factor] for outputs in (post.planned, post.today) for factor in FACTORS),
                *(old["error_free"], new["error_free"], new["limit"]),
                *((None,) * 4 if new["limit"] is None else standing),
                *(old["error_rate"], new["error_rate"]),
            )
        )
    shift = "Chance of an error-free shift"
    columns = (
        *map(Column, ("Site", "Role")),
        *(Column(title, "probability", group=f"Factors with the {r.plan_title.lower()}") for title in FACTORS.values()),
        *(Column(title, "probability", group="Factors today", on_page=False) for title in FACTORS.values()),
        *(Column(title, "probability", group=shift) for title in ("Today", r.plan_title, "Limit")),
        *(Column(title, "met", group="Within the limit") for title in ("Today", r.plan_title)),
        Column("Chance", "share", group="Within the limit", low=r.wanted_chance),
        Column("Monte Carlo error of the chance", "share", on_page=False),
        *(Column(title, "number", "per hour", "Error rate", on_page=False) for title in ("Today", r.plan_title)),
    )
    note = (
        "Each factor is the chance that its cause brings no error in a shift, and the four multiply to the chance of "
        "an error-free shift. Conditions include the base rate. A factor of 1 counts no errors from that cause."
    )
    return Table("Roles", columns, rows, note, most=20)


def spells(r: ReportedPlan, staff: list[Post]) -> Table:
    rows = []
    for site, role, p, today, planned in staff:
        assumed = [key.replace("_", " ") for key in USUAL_SPELL if key not in p]
        hours = today["longest_work_hours"], planned["longest_work_hours"], planned["rest_hours"]
        target, ratio = (p.get(key, usual) for key, usual in USUAL_SPELL.items())
        spell = float(p["work_hours"]) or None
        too_long = spell > hours[1] if spell and hours[1] is not None else None
        rows.append((site, role, target, ratio, *hours, spell, too_long, ", ".join(assumed) or None))
    columns = (
        *map(Column, ("Site", "Role")),
        Column("Spell target", "probability", "chance"),
        Column("Rest ratio", "number", on_page=False),
        *(Column(title, "number", "hours", "Longest spell") for title in ("Today", r.plan_title)),
        Column("Rest after it", "number", "hours"),
        Column("Spell as planned", "number", "hours"),
        Column("Too long", "flag"),
        Column("Assumed"),
    )
    note = "The longest spell is that which is free of error with the target's chance."
    if any(row[-1] for row in rows):
        note += (
            f" Where the study gives none, this table assumes a spell_target of {USUAL_SPELL['spell_target']} "
            f"and a rest_ratio of {number(USUAL_SPELL['rest_ratio'])} hours for each hour worked. The plan does not "
            "depend on them."
        )
    return Table("Spells and rest", columns, rows, note, most=20)


def trained(staff: list[Post]) -> list[Post]:
    """Each role that has a training curve, at the first of its sites."""
    firsts: dict[str, Post] = {}
    for post in staff:
        if "training" in post.parameters:
            firsts.setdefault(post.role, post)
    return list(firsts.values())


def training(staff: list[Post]) -> Table:
    rows = []
    for site, role, p, *_ in trained(staff):
        cycles = np.arange(int("per_cycle" in p["training"]), training_span(p) + 1)
        factors = np.broadcast_to(skill(p["training"], cycles, p["shift_hours"]).factor, cycles.shape)
        rows += [(role, site, *point) for point in zip(cycles.tolist(), factors.tolist(), strict=True)]
    columns = (*map(Column, ("Role", "Site")), Column("Cycles", "count"), Column("Training factor", "probability"))
    note = "The training factor is the chance that lack of skill brings no error in a shift."
    return Table("Training curves", columns, rows, note)


def workload(r: ReportedPlan) -> Table:
    rows = [
        (role, name, function["votes"], function["share"], function["interval"], function["share_of_shift"])
        for role, survey in r.estimates["workload"].items()
        for name, function in survey["functions"].items()
    ]
    columns = (
        *map(Column, ("Role", "Function")),
        Column("Votes", "count"),
        Column("Share of the votes", "bar"),
        Column(r.interval_title, "share", interval=True),
        Column("Share of the shift", "share"),
    )
    note = "The functions that staff say cost them most effort: the first to consider for automation."
    return Table("Workload", columns, rows, note, most=20)


def _outputs(p: Tree) -> dict[str, Any]:
    outputs = Operator.outputs(USUAL_SPELL | {key: value for key, value in p.items() if key != "training_target"})
    return plain({key: outputs[key] for key in ("factors", "error_rates", "longest_work_hours", "rest_hours")})
