"""The tables of what was bought before: what is installed, and whether it worked."""

from collections.abc import Iterator
from typing import Final, NamedTuple

from ergatic.estimation.calibration.results import Effect, Estimates
from ergatic.formatting import number
from ergatic.reports.labels import parameter_label
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.purchases import PLACE
from ergatic.reports.tables.table import ReportColumn, ReportTable, per

VERDICTS: Final = {
    "less_than_assumed": "less than assumed",
    "works": "works",
    "too_early": "too early to tell",
    "unmeasured": "cannot be measured",
}
"""The most pressing first."""


class Measurement(NamedTuple):
    name: str
    choice: str
    option: str
    parameter: str
    effect: Effect

    @property
    def label(self) -> str:
        return f"{self.name} {self.choice}: {self.option}"

    @property
    def brief(self) -> str:
        """The verdict in one line."""
        effect = self.effect
        measured = "" if effect["measured"] is None else f", measured × {number(effect['measured'], 2)}"
        figures = f"{parameter_label(self.parameter)} assumed × {number(effect['assumed'], 2)}{measured}"
        return f"{VERDICTS[effect['verdict']]} – {self.label} ({figures})."


def measurements(estimates: Estimates) -> list[Measurement]:
    return sorted(
        _measurements(estimates), key=lambda x: (list(VERDICTS).index(x.effect["verdict"]), -x.effect["events"])
    )


def effects(r: ReportedPlan) -> ReportTable:
    rows = [
        (
            *(x.label, parameter_label(x.parameter), e["sites"], e["events"]),
            *(e["assumed"], e["measured"], e["interval"], e["used"], e["before_and_after"]),
            *(VERDICTS[e["verdict"]], e["more_years"], e["finding"]),
        )
        for x in measurements(r.estimates)
        for e in [x.effect]
    ]
    columns = (
        *map(ReportColumn, ("Option", "Acts on")),
        *(ReportColumn(title, "count") for title in ("Sites", "Events")),
        *(ReportColumn(title, "number", group="Factor") for title in ("Assumed", "Measured")),
        ReportColumn(r.interval_title, "number", group="Factor", interval=True),
        ReportColumn("Used", "number", group="Factor"),
        ReportColumn("Plain ratio of after to before", "number", on_page=False),
        ReportColumn("Verdict"),
        ReportColumn("Still to wait", "number", "years", on_page=False),
        ReportColumn("In words", on_page=False),
    )
    note = (
        "A factor of 1 is no effect, and 0.6 takes off 40%. Plans pick the worst sites, which would have improved "
        "anyway, so the measured factor allows for that. Events are the failures or repairs under the option, "
        "and Used is what this plan counts on."
    )
    return ReportTable("Did it work", columns, rows, note)


def installed(r: ReportedPlan) -> ReportTable:
    rows = []
    for site in r.sites:
        for placement in r.study.sites[site].placements:
            for choice, name in placement.installed.items():
                option, successor = placement.options[choice][name], r.bought(placement)[0].get(choice)
                units = placement.units_for(option)
                fate = f"replaced by {successor}" if successor else "kept"
                rows.append((site, placement.kind.name, choice, name, units, units * option["yearly"], fate))
    columns = (
        *PLACE,
        ReportColumn("Units", "count"),
        ReportColumn("Running", "money", per(r.currency)),
        ReportColumn("In the plan"),
    )
    note = "Today's figures include these, with their running costs and no capital."
    return ReportTable("Installed", columns, sorted(rows, key=lambda row: row[-1] == "kept"), note, most=20)


def _measurements(estimates: Estimates) -> Iterator[Measurement]:
    for name, choices in estimates.get("effects", {}).items():
        for choice, options in choices.items():
            for option, parameters in options.items():
                yield from (Measurement(name, choice, option, *pair) for pair in parameters.items())
