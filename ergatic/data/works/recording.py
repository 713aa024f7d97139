"""Recording that options were put in place: rows added to the table of works, and to the study if it names none.

Nothing is written until the workspace, as it would then be, has been read again and shows every new row in force.
"""

import codecs
import glob
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from itertools import count
from pathlib import Path
from typing import Any, Final

from filelock import FileLock
from typing_extensions import TypedDict

from ergatic import storage
from ergatic.config.changes.editing import edit
from ergatic.config.documents import Document, parse_document, read_bytes
from ergatic.config.loading import study_file
from ergatic.config.pins import pin_text, read_pin
from ergatic.config.sources import FIRST_YEAR, Source
from ergatic.config.study import Placement, Study
from ergatic.data.checks.works import RENEWAL
from ergatic.data.files.fetching import RawFile
from ergatic.data.table import Table
from ergatic.data.works.appending import appended, new_file
from ergatic.data.workspace import fetch_tables, read_study, sources_of
from ergatic.errors import InputError, KeyPath, Problem, listed

WORKS_FILE: Final = "data/works.csv"
_LOCK: Final = Path("runs", ".works.lock")

Purchases = Mapping[str, Any]
"""A plan, as the planner gives it or a run has stored it."""
History = dict[tuple[str, str, str], list[tuple[str, str]]]
"""For a site, name and choice: each day and option, earliest first. The study's own has a blank day."""


class RecordedWork(TypedDict):
    site: str
    name: str
    choice: str
    option: str
    date: str | None
    """None for an option that the study itself gives as installed."""


class Recorded(TypedDict):
    file: str
    """From the workspace."""
    added: list[RecordedWork]
    already: list[RecordedWork]
    """Those that were in place, each with the day that is on record."""
    renewals: list[str]
    """The pins that were not written, since they belong in the register."""
    study_changed: bool
    warnings: list[str]


def pins_of(plan: Purchases, year: int | None = None) -> list[str]:
    """All that a plan buys, or what it buys in one year of a programme."""
    if plan["status"] == "infeasible":
        raise InputError("that run found no plan, so there is nothing to record; name the options instead")
    years = [one["year"] for one in plan.get("years") or ()]
    if year is not None and year not in years:
        raise InputError(
            f"the plan has no year {year}; " + (f"use one of {listed(years, 30)}" if years else "leave it out")
        )
    bought = (item for item in plan["purchases"] if year in (None, item.get("year")))
    return [pin_text(item["site"], item["name"], item["choice"], item["option"]) for item in bought]


def record_works(workspace: Path, pins: Sequence[str], day: date, today: date | None = None) -> Recorded:
    """Record that each option is in force from `day`. One that is in place already is left as it is."""
    today = today or max(date.today(), datetime.now(UTC).date())
    if day > today:
        raise InputError(f"{day} is in the future; record works once they are done")
    if day.year < FIRST_YEAR:
        raise InputError(f"{day} is before {FIRST_YEAR}; check the year")
    path = study_file(workspace)
    (workspace / _LOCK).parent.mkdir(exist_ok=True)
    with FileLock(workspace / _LOCK):
        content = read_bytes(path)
        document = parse_document(content, str(path))
        source = sources_of(document).get("works")
        fetched = fetch_tables(document, workspace, ("sites", "assets"))
        fetched["works"] = _works_files(document, workspace, source)
        named = document if source else _naming(document, ("data", "works"), WORKS_FILE)
        study, tables = read_study(named, fetched, today)

        recorded = _sorted_out(study, _history(study, tables["works"]), pins, day)
        recorded["file"] = fetched["works"][-1].name
        if not recorded["added"] and (source or not recorded["already"] or tables["works"].frame.empty):
            return recorded
        before = {file.name: file.content for file in fetched["works"]}
        if recorded["added"]:
            named, file = _with_rows(named, fetched, recorded, workspace, today)
            recorded["file"] = file.name
            _write(workspace / file.name, file.content, before.get(file.name))
        if named is not document:
            mark = codecs.BOM_UTF8 if content.startswith(codecs.BOM_UTF8) else b""
            _write(path, mark + named.text.encode(), content)
            recorded["study_changed"] = True
    return recorded


def _works_files(document: Document, workspace: Path, source: Source | None) -> list[RawFile]:
    """The files of works. One that is not there yet stands as its header."""
    name = WORKS_FILE if source is None else source.files[0] if len(source.files) == 1 else None
    if source and (name is None or glob.has_magic(name)):
        return fetch_tables(document, workspace, ["works"])["works"]
    assert name is not None
    content = read_bytes(workspace / name) if (workspace / name).exists() else b""
    return [RawFile(name, content if content.strip() else new_file("works", source or Source()))]


def _naming(document: Document, path: KeyPath, files: str | list[str]) -> Document:
    return parse_document(edit(document.text, {path: files}).encode(), document.file or "")


def _history(study: Study, works: Table) -> History:
    history: History = {}
    for frame in (works.carried, works.frame):
        days = frame["date"].dt.strftime("%Y-%m-%d").fillna("")
        for site, name, choice, option, day in zip(
            *(frame[c] for c in RecordedWork.__annotations__ if c != "date"), days, strict=True
        ):
            history.setdefault((site, name, choice), []).append((day, option))
    for placement in study.placements():
        for choice, option in placement.installed.items():
            history.setdefault((placement.site, placement.kind.name, choice), [("", option)])
    return history


def _asked(study: Study, pins: Sequence[str]) -> Iterator[tuple[Placement, str, str]]:
    wanted: dict[tuple[Placement, str], str] = {}
    problems = []
    for pin in pins:
        try:
            placements, choice, option = read_pin(study, pin)
            if any(wanted.setdefault((placement, choice), option) != option for placement in placements):
                raise ValueError("another option of that choice is recorded with it; leave one of them out")
        except ValueError as error:
            problems.append(f"cannot record {pin[:200]}: {error}")
    if problems:
        raise InputError(*problems)
    return ((placement, choice, option) for (placement, choice), option in wanted.items())


def _sorted_out(study: Study, history: History, pins: Sequence[str], day: date) -> Recorded:
    found = Recorded(file="", added=[], already=[], renewals=[], study_changed=False, warnings=[])
    later, overtaken = [], []
    for placement, choice, option in _asked(study, pins):
        key = placement.site, placement.kind.name, choice
        work = RecordedWork(site=key[0], name=key[1], choice=choice, option=option, date=day.isoformat())
        past = [row for row in history.get(key, ()) if row[0] <= day.isoformat()]
        since = history.get(key, [])[len(past) :]
        if "renew" in placement.kind.choices[choice][option]:
            found["renewals"].append(pin_text(*key, option))
        elif same := next((row for row in [*past[-1:], *since[:1]] if row[1] == option), None):
            found["already"].append(work | {"date": same[0] or None})
            later += [pin_text(*key, option)] if same[0] > day.isoformat() else []
        else:
            found["added"].append(work)
            overtaken += [pin_text(*key, option)] if since else []
    renewals = f"{listed(found['renewals'])}: {RENEWAL}"
    if found["renewals"] and not (found["added"] or found["already"]):
        raise InputError(f"cannot record {renewals}")
    for pinned, message in (
        (found["renewals"], f"not recorded: {renewals}."),
        (later, f"{listed(later)}: on record already, from a later day. To move that, change it in the file."),
        (overtaken, f"{listed(overtaken)}: recorded, but not in force today, since a later row replaces it."),
    ):
        found["warnings"] += [message] if pinned else []
    return found


def _with_rows(
    document: Document, fetched: Mapping[str, Sequence[RawFile]], recorded: Recorded, workspace: Path, today: date
) -> tuple[Document, RawFile]:
    """The study, and the file that holds the new rows: the last file of works or, if that cannot, a new one."""
    source, files, works = sources_of(document)["works"], list(fetched["works"]), recorded["added"]
    if not source.files:
        rows = listed((", ".join(map(str, work.values())) for work in works), 20)
        message = f"the works are in a database, which Ergatic never writes to; add these rows there: {rows}"
        raise document.error([Problem(message, ("data", "works"))])
    rows_to_add = [{**work, "date": date.fromisoformat(work["date"] or "")} for work in works]
    last = files[-1]
    if (content := appended("works", last, source, rows_to_add)) is not None:
        files[-1] = RawFile(last.name, content)
    else:
        names = (f"data/works-recorded{f'-{n}' if n > 1 else ''}.csv" for n in count(1))
        fresh = RawFile(next(name for name in names if not (workspace / name).exists()), new_file("works", source))
        files.append(RawFile(fresh.name, appended("works", fresh, source, rows_to_add) or fresh.content))
        in_full = isinstance(document.data["data"]["works"], dict)
        document = _naming(document, ("data", "works", *(["files"] if in_full else [])), [*source.files, fresh.name])
        recorded["warnings"].append(
            f"{last.name} is no plain text that can take the rows, so they are in {fresh.name}."
        )

    study, tables = read_study(document, {**fetched, "works": files}, today)
    history = _history(study, tables["works"])
    for work in works:
        if (work["date"], work["option"]) not in history.get((work["site"], work["name"], work["choice"]), ()):
            message = "a new row would not be read as it was written; check values, only and skip, or add it by hand"
            raise document.error([Problem(message, ("data", "works"))])
    return document, files[-1]


def _write(path: Path, content: bytes, before: bytes | None) -> None:
    if path.exists() and (now := path.read_bytes()).strip() and now != before:
        raise InputError(Problem("was changed meanwhile; try again", file=str(path)))
    path.parent.mkdir(parents=True, exist_ok=True)
    storage.replace(path, content)
