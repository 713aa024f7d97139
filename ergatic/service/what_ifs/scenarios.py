"""What-ifs saved by name, one file each in the workspace's scenarios/, and their comparison."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Final

from pydantic import Field, StringConstraints, TypeAdapter
from typing_extensions import TypedDict

from ergatic import storage
from ergatic.errors import InputError, Problem
from ergatic.models.spec import Spec
from ergatic.optimisation.results import Purchase
from ergatic.reports.limits import shown_plan
from ergatic.reports.summary import DecisionSummary, summarise
from ergatic.service.web.refusals import Refusal
from ergatic.service.what_ifs.answers import Changed
from ergatic.service.what_ifs.overview import Bought, Shown, by_option
from ergatic.service.what_ifs.questions import Flag, Text, WhatIf

SCENARIOS: Final = "scenarios"
MOST_SCENARIOS: Final = 200

_FORMAT: Final = 1
_ID: Final = re.compile(r"[0-9a-f]{16}")
_MOST_COMPARED: Final = 200

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100)]


class Saving(WhatIf):
    """A question about a run, to keep with its answer."""

    name: Name
    replace: Flag = False
    """Write over a scenario of this name."""


class Comparing(Spec):
    scenarios: list[Text] = Field(min_length=1, max_length=3)
    """Their ids."""
    with_run: Flag = False
    """Put the current run's own plan before them."""
    current: Flag = False
    """Ask each again of the current run, in place of showing what was saved."""


class Scenario(TypedDict):
    id: str
    name: str
    saved: str
    run: str
    """The run that it was made from."""
    question: dict[str, Any]
    """A what-if. With `run` it is asked of that run again, and without, of the current one."""
    changed: list[Changed]
    currency: str
    summary: DecisionSummary
    capital: float
    total_cost: float
    hazard_rate: float


class Scenarios(TypedDict):
    scenarios: list[Scenario]
    """Newest first."""
    warnings: list[str]
    """The files that cannot be read."""


class ComparedOption(TypedDict):
    name: str
    choice: str
    option: str
    same: bool
    """All take it at the same sites, in the same years."""
    bought: list[Bought | None]
    """By each of the scenarios."""


class SideBySide(TypedDict):
    scenarios: list[Scenario]
    options: list[ComparedOption]
    """Those that differ first."""


class Saved(TypedDict):
    """A scenario's file. Stored ones are checked against this, so a key that is added to its parts is NotRequired."""

    format: int
    scenario: Scenario
    purchases: list[Purchase]


def record_of(name: str, asked: WhatIf, shown: Shown) -> Saved:
    priced = shown_plan(shown.plan)
    scenario = Scenario(
        id=hashlib.sha256(unicodedata.normalize("NFKC", name).casefold().encode()).hexdigest()[:16],
        name=name,
        saved=datetime.now(UTC).isoformat(timespec="seconds"),
        run=shown.run.id,
        question=asked.stated(),
        changed=shown.changed,
        currency=shown.plan["currency"],
        summary=summarise(shown.plan, shown.run),
        capital=priced["capital"],
        total_cost=priced["total_cost"],
        hazard_rate=priced["hazard_rate"],
    )
    return {"format": _FORMAT, "scenario": scenario, "purchases": priced["purchases"]}


class ScenarioFolder:
    """A file is named by a hash, so a scenario's name may be any text."""

    def __init__(self, workspace: Path) -> None:
        self._folder = workspace / SCENARIOS

    def save(self, record: Saved, replace: bool) -> None:
        path, name = self._folder / f"{record['scenario']['id']}.json", record["scenario"]["name"]
        if not path.exists() and len(list(self._paths())) >= MOST_SCENARIOS:
            raise Refusal(422, f"there are {MOST_SCENARIOS} scenarios already; delete some")
        self._folder.mkdir(exist_ok=True)
        try:
            (storage.replace if replace else storage.create)(path, json.dumps(record, allow_nan=False).encode())
        except FileExistsError:
            raise Refusal(
                409, Problem(f"a scenario is already called {name}; choose another name", ("name",))
            ) from None

    def listed(self) -> Scenarios:
        found, warnings = [], []
        for path in self._paths():
            try:
                found.append(_read(path)["scenario"])
            except InputError as error:
                warnings.append(str(error))
        return {"scenarios": sorted(found, key=lambda one: one["saved"], reverse=True), "warnings": warnings}

    def read(self, id: str) -> Saved:
        return _read(self._find(id))

    def delete(self, id: str) -> None:
        self._find(id).unlink(missing_ok=True)

    def _paths(self) -> Iterator[Path]:
        return (path for path in self._folder.glob("*.json") if _ID.fullmatch(path.stem))

    def _find(self, id: str) -> Path:
        if not (_ID.fullmatch(id) and (path := self._folder / f"{id}.json").is_file()):
            raise Refusal(404, f"there is no scenario {id[:60]}; GET /api/scenarios lists them")
        return path


def compare(records: Sequence[Saved]) -> SideBySide:
    groups = [{(b["name"], b["choice"], b["option"]): b for b in by_option(one["purchases"])} for one in records]
    placed = [
        {(p["name"], p["choice"], p["option"], p["site"], p.get("year")) for p in r["purchases"]} for r in records
    ]
    differing = {place[:3] for place in set.union(*placed) - set.intersection(*placed)}
    options = [
        ComparedOption(name=k[0], choice=k[1], option=k[2], same=k not in differing, bought=[g.get(k) for g in groups])
        for k in dict.fromkeys(key for group in groups for key in group)
    ]
    options.sort(key=lambda option: option["same"])
    return {"scenarios": [one["scenario"] for one in records], "options": options[:_MOST_COMPARED]}


_SAVED: Final = TypeAdapter(Saved)


def _read(path: Path) -> Saved:
    try:
        return _SAVED.validate_json(path.read_bytes())
    except (OSError, ValueError):
        message = "is damaged, or from a later version; restore it from a backup, or delete it"
        raise InputError(Problem(message, file=f"{SCENARIOS}/{path.name}")) from None
