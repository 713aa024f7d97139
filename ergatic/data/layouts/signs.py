"""Which meanings in a header point to which column. The words for each meaning are in words.toml."""

from dataclasses import dataclass
from typing import Final, NamedTuple

from ergatic.data.layouts.words import sense


class Likeness(NamedTuple):
    """How well a header fits a column. The least fits best."""

    doubtful: bool
    rank: int


@dataclass(frozen=True)
class Signs:
    """Each sign is one or more meanings that must all be in a header. Commas part the signs, and the best is first."""

    firm: str
    hints: str = ""
    """Signs that are enough for a draft or a suggestion, or for a column that the table cannot do without."""
    against: str = ""
    """Meanings that rule a header out."""
    beside: str = ""
    """Meanings that change nothing. With any other word in it, a header is only a hint: "Nearest station"."""

    def fit(self, header: str) -> Likeness | None:
        said = sense(header)
        firm = self.firm.split(", ")
        for rank, sign in enumerate([*firm, *self.hints.split(", ")]):
            if sign and said.has(sign):
                own = {*sign.split(), *self.beside.split()}
                if any(word & {*self.against.split()} and not word & own for word in said.words):
                    return None
                return Likeness(rank >= len(firm) or not said.only(" ".join(own)), rank)
        return None


_NOT_A_NAME = "date time text cost hours minutes count"
_NOT_AN_EVENT = "planned installed removed duration"
_SPANS = "hours minutes seconds days"
_LENGTH = "time failure end equipment total count"

SIGNS: Final = {
    "start": Signs(
        "start, failure date, failure time, date, time",
        "failure",
        f"end {_NOT_AN_EVENT}",
        "failure date time",
    ),
    "end": Signs("end", "duration date", "start planned installed removed", "failure date time duration service"),
    "date": Signs("date", "time, start", "planned end installed removed", "time start service"),
    "time": Signs("date, time, start", against=f"end {_NOT_AN_EVENT}"),
    "installed": Signs("installed, start service", "start", "planned removed end", "date equipment service start"),
    "removed": Signs("removed, end service", "end", "planned", "date equipment service start"),
    "duration_hours": Signs(
        "duration, end hours, end minutes",
        "delay, hours, minutes",
        "planned paperwork date cost service",
        f"{_LENGTH} {_SPANS}",
    ),
    "failures": Signs("failure count, failure", "count", f"id code type date time cost duration {_SPANS}", "total"),
    "hours": Signs(
        "service hours, service time, hours, service",
        against="duration delay cost minutes seconds days distance use",
        beside="total time unit equipment count",
    ),
    "shifts.hours": Signs(
        "service hours, service time, shift duration hours, hours, service",
        against="duration delay cost minutes seconds days distance use",
        beside="total time count shift",
    ),
    "errors": Signs("errors count, errors", against="id code type", beside="total"),
    "site": Signs("site", "place, region", f"{_NOT_A_NAME} type", "code id failure"),
    "equipment": Signs(
        "equipment type, unit type, equipment",
        "cause, failure type, type, material, code, unit",
        f"{_NOT_A_NAME} id site state outcome",
        "failure code",
    ),
    "assets.equipment": Signs(
        "equipment type, unit type, equipment, type", "material", f"{_NOT_A_NAME} id site state", "code"
    ),
    "asset_id": Signs("equipment id, unit id", "unit", "date time text cost type"),
    "assets.asset_id": Signs("equipment id, unit id, id", "equipment code, unit, equipment", "site type date"),
    "outcome": Signs("outcome", "accident", _NOT_A_NAME, "failure type"),
    "role": Signs("role", against=_NOT_A_NAME, beside="code person"),
    "operator": Signs("person", against=f"{_NOT_A_NAME} role", beside="id code"),
    "cycle": Signs("cycle", beside="id count"),
    "score": Signs("score", "outcome", beside="total derived"),
    "level": Signs("level", beside="person"),
    "unit": Signs("unit, equipment id", "id, equipment", "date time text cost type", "id code"),
    "state": Signs("state", against=_NOT_A_NAME, beside="code"),
    "sent": Signs("sent", against="date time count", beside="message"),
    "received": Signs("received", against="date time count", beside="message"),
    "count": Signs("count, message", against="id date cost", beside="message total equipment unit"),
    "assets.count": Signs("count", "distance", "id date cost", "total equipment unit"),
    "function": Signs("function", against=_NOT_A_NAME),
    "age": Signs("age, service hours", against="start", beside=f"failure end {_SPANS}"),
    "failed": Signs("failure", "state", "date time age", "start"),
    "type": Signs("site type, type"),
    "region": Signs("region", "place", beside="code"),
    "downtime_cost": Signs("duration cost", "delay cost, failure cost, hours cost", "auxiliary", "hours time"),
    "accident_cost": Signs("accident cost"),
    "auxiliary_cost": Signs("auxiliary cost", beside="hours"),
    "allowed_downtime_hours": Signs("limit duration hours", "limit duration", "cost", "time"),
    "hazard_limit": Signs("hazard limit", "hazard", "cost", "hours"),
}


def fit(kind: str, column: str, header: str) -> Likeness | None:
    signs = SIGNS.get(f"{kind}.{column}") or SIGNS.get(column)
    return signs.fit(header) if signs else None
