"""From many comparisons to the few that chance cannot explain.

One run in twenty may raise a false alarm. Each question that the tables let us ask (more failures? slower repairs?)
gets an equal part of that chance. A part is split evenly between the totals, the sites, and the times under
installed options if there are any. By Bonferroni's inequality this holds however many sites there are, and they do not
drown a total.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Final, Literal, TypeAlias

import numpy as np

from ergatic.errors import listed
from ergatic.estimation.calibration.results import Accidents, Agreement, ComparedMeasure, Comparison
from ergatic.formatting import number
from ergatic.models.spec import Array

FALSE_ALARMS: Final = 0.05
_MOST_ROWS: Final = 1000
_NOTABLE: Final = 1.05
"""A long log can prove a difference that is too small to matter. One within this ratio is let pass."""

Alarm: TypeAlias = Literal["more", "fewer", "rising"]
Scope: TypeAlias = Literal["total", "site", "option"]


@dataclass(frozen=True)
class Compared:
    """One measure of one kind of equipment or role: at each of some sites, or of all together."""

    name: str
    measure: ComparedMeasure
    alarm: Alarm
    sites: Sequence[str] | None
    observed: Array
    expected: Array
    chance: Array
    parameters: Sequence[str]
    move: str | None = None
    shown: bool = True
    """Whether they are listed even where they agree."""
    only_site: str | None = None
    """For a total that is all of one site."""
    remedy: str = ""
    """Where there is more to say than to look at the parameters."""
    under: str | None = None
    """For a total over only the time in which this option was in place."""

    @property
    def scope(self) -> Scope:
        return "option" if self.under else "total" if self.sites is None else "site"

    def place(self, i: int) -> str:
        if self.under:
            return f"with {self.under} in place"
        site = self.only_site if self.sites is None else self.sites[i]
        return f"at {site}" if site else "over all sites"

    def row(self, i: int, agrees: bool) -> Comparison:
        found: Comparison = {
            "name": self.name,
            "site": None if self.sites is None else self.sites[i],
            "measure": self.measure,
            "move": self.move,
            "expected": float(self.expected[i]),
            "observed": float(self.observed[i]),
            "chance": float(self.chance[i]),
            "verdict": "agrees" if agrees else self.alarm,
            "parameters": list(self.parameters),
        }
        if self.under:
            found["under"] = self.under
        return found


def judge(compared: Sequence[Compared], accidents: Accidents | None) -> Agreement:
    sizes: Counter[tuple[ComparedMeasure, Alarm, Scope]] = Counter()
    for figures in compared:
        sizes[figures.measure, figures.alarm, figures.scope] += len(figures.chance)
    scopes = Counter((measure, alarm) for measure, alarm, _ in +sizes)
    totals, disagreements = [], []
    ranked: list[tuple[bool, float, int, int]] = []
    for k, figures in enumerate(compared):
        if not len(figures.chance):
            continue
        question = figures.measure, figures.alarm
        allowed = FALSE_ALARMS / len(scopes) / scopes[question] / sizes[*question, figures.scope]
        high, low = (figures.observed, figures.expected)[:: -1 if figures.alarm == "fewer" else 1]
        agrees = (figures.chance >= allowed) | ((high <= _NOTABLE * low) & (figures.alarm != "rising"))
        rows = np.flatnonzero(~agrees | figures.shown).tolist()
        if figures.sites is None:
            totals += [figures.row(i, bool(agrees[i])) for i in rows]
        else:
            ranked += [(bool(agrees[i]), float(figures.chance[i]), k, i) for i in rows]
        if not agrees.all():
            disagreements.append((figures, sorted(np.flatnonzero(~agrees).tolist(), key=figures.chance.__getitem__)))
    return {
        "comparisons": sizes.total(),
        "totals": totals,
        "sites": [compared[k].row(i, agrees) for agrees, _, k, i in sorted(ranked)[:_MOST_ROWS]],
        "disagreements": list(_sentences(disagreements)),
        "accidents": accidents,
    }


_WORDS: Final[dict[tuple[ComparedMeasure, Alarm], tuple[str, str]]] = {
    ("accidents", "more"): ("more accidents of {name} than the study expects", "the hazard is understated"),
    ("dangerous_failures", "more"): (
        "more dangerous failures of {name}, caught or not, than the study expects",
        "the hazard is understated",
    ),
    ("failures", "more"): ("more failures of {name} than the study expects", "the study gives less than the log shows"),
    ("errors", "more"): ("more errors of {name} than the study expects", "the study gives less than the shifts show"),
    ("repair_hours", "more"): (
        "the mean repair of {name}, in hours, is longer than the study expects",
        "the downtime and the hazard that follows it are understated",
    ),
    ("moves", "more"): ("more moves {move} of {name} than the study expects", "the study's rate is too low"),
    ("moves", "fewer"): ("fewer moves {move} of {name} than the study expects", "units come back more slowly"),
    ("failures", "fewer"): (
        "far fewer failures of {name} than the other sites predict",
        "rows may be missing from the export, and such a site would pass for the safest",
    ),
    ("errors", "fewer"): (
        "far fewer errors of {name} than the other sites predict",
        "they may go unlogged there, which lowers the rates of every site",
    ),
    ("empty_sites", "more"): (
        "more sites have no failures of {name} at all than the other sites predict",
        "they may be missing from the export, and would pass for the safest",
    ),
    ("late_failures", "rising"): (
        "a rising trend in failures of {name}, as counted in the later half of the log",
        "the mean rate understates next year's",
    ),
    ("late_errors", "rising"): (
        "a rising trend in errors of {name}, as counted in the later half of the shifts",
        "the mean rate understates today's",
    ),
    ("late_moves", "rising"): (
        "a rising trend in moves {move} of {name}, as counted in the later half of the log",
        "the mean rate understates today's",
    ),
    ("late_repairs", "rising"): (
        "repairs of {name} are getting longer, going by their mean hours in the later half of the log",
        "the mean of all understates today's downtime and the hazard that follows it",
    ),
}
"""What was found, and what it means. The gravest come first."""


def _sentences(disagreements: Sequence[tuple[Compared, list[int]]]) -> Iterator[str]:
    """One for each measure of each kind, with all the places at which it disagrees."""
    places: dict[tuple[ComparedMeasure, Alarm, str, str | None], list[str]] = {}
    remedies = {}
    for figures, rows in sorted(disagreements, key=lambda one: [*_WORDS].index((one[0].measure, one[0].alarm))):
        key = figures.measure, figures.alarm, figures.name, figures.move
        remedies[key] = figures.remedy or f"look at {listed(figures.parameters, 8)}"
        if figures.under:
            remedies[key] = f"check what the study assumes of that option, and {remedies[key]}"
        places.setdefault(key, []).extend(
            f"{number(figures.observed[i])} against {number(figures.expected[i])} {figures.place(i)}" for i in rows
        )
    for key, found in places.items():
        what, meaning = _WORDS[key[:2]]
        yield f"{what.format(name=key[2], move=key[3])} ({listed(found)}): {meaning}; {remedies[key]}"
