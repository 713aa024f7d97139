"""The made-up line's equipment: its register, its works, and five years of its failures and changes of state."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import Final, NamedTuple, TypeAlias

from numpy.random import Generator

from ergatic.models.spec import HOURS_PER_YEAR

Row: TypeAlias = Sequence[object]

FIRST_DAY: Final = date(2021, 7, 1)
LAST_DAY: Final = date(2026, 6, 30)

COUNTS: Final = {
    "points": {"alder": 18, "birch": 6, "cedar": 12, "elm": 4, "larch": 8, "willow": 3},
    "track-circuit": {"alder": 24, "birch": 10, "cedar": 16, "elm": 8, "larch": 10, "willow": 6},
    "interlocking": dict.fromkeys(("alder", "birch", "cedar", "elm", "larch"), 1),
    "crossing": {"birch": 2, "cedar": 1, "elm": 3, "willow": 2},
}
FAILURE_RATES: Final = {
    "points": {"alder": 1.5e-4, "birch": 2.4e-4, "cedar": 1.0e-4, "elm": 1.8e-4, "larch": 1.1e-4, "willow": 1.2e-4},
    "track-circuit": {"alder": 5e-5, "birch": 6e-5, "cedar": 8e-5, "elm": 4e-5, "larch": 5e-5, "willow": 7e-5},
    "interlocking": dict.fromkeys(COUNTS["interlocking"], 3e-5),
}
"""Of a bare unit, in the year after the log."""
WEAR_SHAPES: Final = {"points": 2.0}
REPAIR_HOURS: Final = {"points": 2.5, "track-circuit": 1.6, "interlocking": 4.0}
SLOW_SHARE, SLOW_TIMES = 0.1, 4.0
"""One repair of points in ten waits for a part, and takes four times the mean."""
STOPPAGE_SHARES: Final = {"points": 0.9995, "track-circuit": 0.9998}
CROSSING_RATES: Final = {"wear": 6e-4, "service": 1.2e-3, "breakdown": 4e-4, "repair": 0.4, "wrong-side": 4e-7}


class Work(NamedTuple):
    site: str
    name: str
    choice: str
    option: str
    date: date
    factor: float
    """What it really did to the failure rate."""


WORKS: Final = (
    Work("larch", "points", "heating", "point-heaters", date(2023, 10, 16), 0.6),
    Work("alder", "points", "heating", "point-heaters", date(2023, 11, 6), 0.6),
    Work("alder", "track-circuit", "protection", "surge-arresters", date(2024, 3, 11), 1.0),
    Work("cedar", "track-circuit", "protection", "surge-arresters", date(2024, 4, 8), 1.0),
)

_START = datetime(2021, 7, 1)
_HOURS = ((LAST_DAY - FIRST_DAY).days + 1) * 24.0
_MOVES: Final = {
    "sound": {"worn": CROSSING_RATES["wear"]},
    "worn": {
        "sound": CROSSING_RATES["service"],
        "closed": CROSSING_RATES["breakdown"],
        "open-to-traffic": CROSSING_RATES["wrong-side"],
    },
    "closed": {"sound": CROSSING_RATES["repair"]},
    "open-to-traffic": {"sound": 0.05},
}


class _Asset(NamedTuple):
    asset_id: str
    site: str
    equipment: str
    installed: date
    removed: date | None = None

    def age(self, hours: float) -> float:
        """In years, so many hours into the log."""
        return (hours - _hours_at(self.installed)) / HOURS_PER_YEAR


def tables(rng: Generator) -> dict[str, list[Row]]:
    assets = list(_register(rng))
    log = [(f"F{i:04}", *row[1:]) for i, row in enumerate(sorted(_failures(rng, assets)), 1)]
    header = ["id", "site", "equipment", "asset_id", "start", "end", "outcome"]
    return {
        "assets": [_Asset._fields, *assets],
        "works": [Work._fields[:-1], *(work[:-1] for work in WORKS)],
        "failures-1": [header, *(row for row in log if row[4] < "2024-07")],
        "failures-2": [header, *(row for row in log if row[4] >= "2024-04")],
        "states": [["unit", "equipment", "time", "state"], *_states(rng, assets)],
    }


def truth() -> Iterator[tuple[str, str, dict[str, object]]]:
    """Each site and kind of equipment, with its parameters."""
    more = {"repair_hours": REPAIR_HOURS, "stoppage_share": STOPPAGE_SHARES, "wear_shape": WEAR_SHAPES}
    for name, rates in FAILURE_RATES.items():
        for site, rate in rates.items():
            yield site, name, {"failure_rate": rate, **{key: own[name] for key, own in more.items() if name in own}}
    for site in COUNTS["crossing"]:
        yield site, "crossing", {"parameters": dict(CROSSING_RATES)}


def _hours_at(day: date) -> float:
    return (day - FIRST_DAY).days * 24.0


def _moment(hours: float) -> str:
    return (_START + timedelta(hours=hours)).isoformat(" ", "seconds")


def _register(rng: Generator) -> Iterator[_Asset]:
    """Units are up to 30 years old when the log begins, and points over 27 have been replaced since."""
    for name, counts in COUNTS.items():
        for site, count in counts.items():
            for number in range(1, count + 1):
                label = f"{site[:3]}-{name[0]}{number:02}".upper()
                asset = _Asset(label, site, name, FIRST_DAY - timedelta(days=int(rng.integers(200, 30 * 365))))
                if name in WEAR_SHAPES and asset.age(0) > 27:
                    day = FIRST_DAY + timedelta(days=int(rng.integers(300, 1500)))
                    yield asset._replace(removed=day)
                    asset = _Asset(f"{label}B", site, name, day + timedelta(days=1))
                yield asset


def _failures(rng: Generator, assets: Sequence[_Asset]) -> Iterator[tuple[float, str, str, str, str, str, str]]:
    """Each unit works and is repaired in turn. Failures are drawn at its highest rate, and thinned to the true one."""
    for asset in assets:
        label, site, name, installed, removed = asset
        if name not in FAILURE_RATES:
            continue
        shape = WEAR_SHAPES.get(name, 1.0)
        ages = [other.age(_HOURS) for other in assets if other[1:3] == (site, name) and not other.removed]
        weight = sum((age + 1) ** shape - age**shape for age in ages) / len(ages)
        channels = 2 if name == "interlocking" else 1
        last = _hours_at(removed) if removed else _HOURS
        highest = channels * FAILURE_RATES[name][site] * shape * asset.age(last) ** (shape - 1) / weight
        works = [work for work in WORKS if work[:2] == (site, name)]
        hours = max(_hours_at(installed), 0.0)
        while (hours := hours + rng.exponential(1 / highest)) < last:
            share = (asset.age(hours) / asset.age(last)) ** (shape - 1)
            share *= next((work.factor for work in works if _hours_at(work.date) <= hours), 1.0)
            if rng.random() < share:
                start, hours = hours, hours + _repair(rng, name)
                outcome = "stoppage" if rng.random() < STOPPAGE_SHARES.get(name, 1) else "accident"
                yield start, site, name, label, _moment(start), _moment(hours), outcome


def _repair(rng: Generator, name: str) -> float:
    usual = (1 - SLOW_SHARE * SLOW_TIMES) / (1 - SLOW_SHARE)
    times = 1.0 if name != "points" else SLOW_TIMES if rng.random() < SLOW_SHARE else usual
    return rng.exponential(REPAIR_HOURS[name] * times)


def _states(rng: Generator, assets: Sequence[_Asset]) -> Iterator[Row]:
    for asset in assets:
        state, hours = "sound", 0.0
        while asset.equipment == "crossing" and hours < _HOURS:
            yield asset.asset_id, "crossing", _moment(hours), state
            wait, state = min((rng.exponential(1 / rate), target) for target, rate in _MOVES[state].items())
            hours += wait
