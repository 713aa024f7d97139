"""The charts of the equipment: whether options worked, how it wears, and how long its repairs take."""

import math
from itertools import pairwise
from typing import Final

from markupsafe import Markup

from ergatic.estimation.calibration.results import BeforeAndAfter, Wear
from ergatic.formatting import counted
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.svg.axes import PanelAxis
from ergatic.reports.svg.estimates import day_numbers
from ergatic.reports.svg.panels import INK, LIMIT, PLAN, TODAY, KeyEntry, Panel, chart, short
from ergatic.reports.tables.equipment import Outlook, outlook_years
from ergatic.reports.tables.works import Measurement, measurements

MOST_EFFECTS: Final = 6
MOST_KINDS: Final = 3

_WORKS: Final = "#fbe9c4"


def effects(r: ReportedPlan) -> Markup | None:
    panels = [_before_and_after(x, found) for x in measurements(r.estimates) if (found := x.effect["chart"])]
    key = (
        KeyEntry("Sites that got it", PLAN, "line"),
        KeyEntry("Sites that got nothing", TODAY, "line"),
        KeyEntry("The works", _WORKS),
    )
    description = "Before and after the works, beside the sites that got nothing"
    return chart(description, panels[:MOST_EFFECTS], 120, key, [1] * min(len(panels), 2)) if panels else None


def wear(r: ReportedPlan, outlooks: dict[str, Outlook]) -> Markup | None:
    charts = []
    for name, (left, planned) in list(outlooks.items())[:MOST_KINDS]:
        years = outlook_years(r)
        across = PanelAxis("year" if r.years else "years from now", names=list(map(str, years)))
        ahead = Panel(across, PanelAxis("failures, all sites", low=0), f"{short(name)}: failures to expect")
        for failures, colour in ((left, TODAY), (planned, PLAN)):
            ahead.line(range(len(years)), failures, colour)
            ahead.dots(range(len(years)), failures, colour, 2.5)
        panels, key = [ahead], [KeyEntry("Nothing done", TODAY, "line"), KeyEntry(r.plan_title, PLAN, "line")]
        if (found := r.estimates.get("wear", {}).get(name)) and found["by_age"]:
            panels.insert(0, _by_age(name, found))
            key[:0] = (
                KeyEntry(f"Observed, with its {r.interval_title}", INK, "dot"),
                KeyEntry("Modelled", LIMIT, "line"),
            )
        charts.append(chart("The rate of failures by age, and the failures to expect", panels, 145, key))
    return Markup().join(charts) or None


def repair_tails(r: ReportedPlan) -> Markup | None:
    """Of the equipment with most repairs."""
    panels: list[Panel] = []
    mixed = False
    for name, x in sorted(r.estimates["failures"]["equipment"].items(), key=lambda item: -item[1]["repairs"]):
        survival, mean = x.get("repair_survival"), x["repair_hours"]
        if not survival or not mean or x["repairs"] < 5 or len(panels) == MOST_KINDS:
            continue
        title = f"{short(name)}\n{counted(x['repairs'], 'repair')}"
        up = PanelAxis("" if panels else "share that last longer", "log", 0.5 / x["repairs"], 1.0)
        panels.append(panel := Panel(PanelAxis("hours", low=0, most_ticks=4), up, title))
        hours = [max(survival["hours"]) * i / 80 for i in range(81)]
        laws = {TODAY: [(1.0, mean)]}
        if len(mix := x.get("repair_mix") or []) > 1:
            laws[LIMIT], mixed = [(kind["share"], kind["times"] * mean) for kind in mix], True
        for colour, kinds in laws.items():
            shares = [sum(share * math.exp(-h / length) for share, length in kinds) for h in hours]
            panel.line(hours, [share if share * x["repairs"] > 0.5 else math.nan for share in shares], colour)
        panel.dots(survival["hours"], [share or math.nan for share in survival["observed"]], PLAN, 2)
    key = [KeyEntry("Observed", PLAN, "dot"), KeyEntry("One exponential", TODAY, "line")]
    key += [KeyEntry("The fitted mix", LIMIT, "line")] * mixed
    return chart("How long repairs last, observed and fitted", panels, 135, key) if panels else None


def _before_and_after(x: Measurement, found: BeforeAndAfter) -> Panel:
    edges = day_numbers(found["edges"])
    up = PanelAxis("failures of a unit, a year" if x.parameter == "failure_rate" else "mean repair, hours", low=0)
    sites = f"at {counted(found['fitted']['sites'], 'site')}, beside {found['others']['sites']:,} with nothing"
    title = f"{short(x.label, 52)}\n{sites}"
    panel = Panel(PanelAxis(kind="days", low=edges[0], high=edges[-1]), up, title)
    if found["first_works"] and found["last_works"]:
        first, last = day_numbers([found["first_works"], found["last_works"]])
        least = (edges[-1] - edges[0]) / 150
        panel.band(first - least, last + least, _WORKS)
    middles = [(start + end) / 2 for start, end in pairwise(edges)]
    for series, colour in ((found["others"], TODAY), (found["fitted"], PLAN)):
        if series["sites"]:
            values = [math.nan if value is None else value for value in series["values"]]
            panel.line(middles, values, colour)
            panel.dots(middles, values, colour, 2.5)
    return panel


def _by_age(name: str, found: Wear) -> Panel:
    panel = Panel(
        PanelAxis("age, years", low=0), PanelAxis("failures of a unit, a year", low=0), f"{short(name)}: rate by age"
    )
    bands = found["by_age"]
    ages = [(band["from_years"] + band["to_years"]) / 2 for band in bands]
    for age, band in zip(ages, bands, strict=True):
        panel.line([age] * 2, band["interval"], INK, 1)
    panel.line(ages, [band["modelled"] for band in bands], LIMIT)
    panel.dots(ages, [band["observed"] for band in bands], INK, 3)
    return panel
