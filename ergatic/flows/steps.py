"""The steps of a run, as plain functions. They are the same with Prefect, without it, and in `check` and `verify`."""

import json
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime, timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any, Final, cast
from zoneinfo import ZoneInfo

from ergatic import __version__, storage
from ergatic.config.documents import parse_document, read_bytes, to_yaml
from ergatic.config.loading import STUDY_FILE, parse_study
from ergatic.config.sources import TODAY
from ergatic.config.study import Study
from ergatic.data.files.fetching import RawFile
from ergatic.data.table import RowCounts, Table
from ergatic.data.workspace import fetch_all, read_all, rejected_csv
from ergatic.errors import InputError, Notice
from ergatic.estimation.calibration.calibrate import Calibration
from ergatic.optimisation.assumptions import assumptions, cautions
from ergatic.optimisation.planner import Planner, run_question
from ergatic.optimisation.results import Plan
from ergatic.optimisation.uncertainty.replanning import Spread
from ergatic.runs import archive, writing
from ergatic.runs.archive import Days, Manifest, RowTotals, StoredInput, StoredRun, Summary
from ergatic.runs.changes import compare

_LIBRARIES: Final = ("numpy", "scipy", "pandas", "statsmodels", "pulp", "highspy")
_MOST_SITES_INDENTED: Final = 100

Tables = Mapping[str, Table]


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that a run's figures depend on. Each byte is read once, so what is stored is what was parsed."""

    study: Study
    study_content: bytes
    files: Mapping[str, Sequence[RawFile]]
    today: date

    def described(self) -> Iterator[tuple[StoredInput, bytes]]:
        yield writing.describe_input(None, 0, STUDY_FILE.as_posix(), self.study_content), self.study_content
        for table, files in self.files.items():
            for number, file in enumerate(files, 1):
                yield writing.describe_input(table, number, file.name, file.content), file.content

    def fingerprint(self) -> str:
        """By content: files' names and times do not count, and the day only where a window moves with it."""
        contents = [(described["table"], described["sha256"]) for described, _ in self.described()]
        day = self.today.isoformat() if _moving_zones(self.study) else None
        return archive.digest(json.dumps([contents, day]).encode())


@dataclass(frozen=True, eq=False)
class Findings:
    tables: Tables
    calibration: Calibration
    plan: Plan

    def documents(self) -> dict[str, Any]:
        """What a run stores as JSON and `verify` recomputes, by file name."""
        return {
            archive.DISTRIBUTIONS: [law.model_dump() for law in self.calibration.calibrated.uncertain],
            archive.ESTIMATES: self.calibration.estimates,
            archive.PLAN: self.plan,
        }

    def summary(self) -> Summary:
        plan = self.plan
        return {
            "name": plan["name"],
            "currency": plan["currency"],
            "status": plan["status"],
            "budget": plan["budget"],
            "total_cost": plan["total_cost"],
            "capital": plan["capital"],
            "saving": plan["saving"],
            "hazard_rate": plan["hazard_rate"],
            "today_total_cost": plan["today"]["total_cost"],
            "today_hazard_rate": plan["today"]["hazard_rate"],
            "sites": len(plan["today"]["sites"]),
            "purchases": len(plan["purchases"]),
            "warnings": len(warnings_in(notices_of(self.tables, self.calibration, plan))),
        }


def load(file: Path) -> tuple[Study, bytes]:
    content = read_bytes(file)
    return parse_study(parse_document(content, str(file))), content


def fetch(study: Study, content: bytes, workspace: Path) -> Inputs:
    # Where moving windows are in zones whose dates differ, the earlier one claims no day that has not begun.
    today = min(datetime.now(zone).date() for zone in _moving_zones(study) or [UTC])
    return Inputs(study, content, fetch_all(study, workspace), today)


def read(inputs: Inputs) -> Tables:
    return read_all(inputs.study, inputs.files, inputs.today)


def choose(calibration: Calibration, spread: Spread | None, progress: Callable[[str], None] | None) -> Plan:
    calibrated = calibration.calibrated
    return Planner(calibrated).plan(run_question(calibrated.study), spread=spread, progress=progress)


def store(folder: Path, run_id: str, inputs: Inputs, found: Findings, earlier: list[StoredRun]) -> StoredRun:
    """Write all but the reports and the manifest to the staging folder."""
    described = []
    for description, content in inputs.described():
        writing.store_input(folder, description, content, earlier)
        described.append(description)
    manifest: Manifest = {
        "format": archive.FORMAT,
        "id": run_id,
        "created": now(),
        "versions": versions(),
        "seed": inputs.study.uncertainty.seed,
        "today": inputs.today.isoformat(),
        "fingerprint": inputs.fingerprint(),
        "inputs": described,
        "rows": row_totals(found.calibration.rows),
        "windows": windows_of(found.tables),
        "summary": found.summary(),
        "files": {},
        "checksum": "",
    }
    heading = f"# The study of run {run_id}, with each estimate written in. `ergatic plan` takes this file.\n"
    storage.write(
        folder / archive.STUDY, (heading + to_yaml(found.calibration.calibrated.study.document.data)).encode()
    )
    storage.write(folder / archive.REJECTED, rejected_csv(found.tables))
    for name, document in found.documents().items():
        for_people = name != archive.DISTRIBUTIONS and len(inputs.study.sites) <= _MOST_SITES_INDENTED
        storage.write(folder / name, writing.as_json(document, 1 if for_people else None))
    run = StoredRun(folder, manifest)
    notices = notices_of(found.tables, found.calibration, found.plan)
    try:
        changes = compare(earlier[-1], run) if earlier else None
    except InputError as error:
        changes = None
        notices.append(Notice("data", f"this run was not compared with the one before: {error}"))
        manifest["summary"]["warnings"] += 1
    storage.write(folder / archive.CHANGES, writing.as_json(changes))
    storage.write(folder / archive.NOTICES, writing.as_json([asdict(notice) for notice in notices]))
    return run


def report(run: StoredRun, earlier: list[StoredRun], folder: Path) -> None:
    from ergatic.reports.html import write_report
    from ergatic.reports.workbook import write_workbook

    write_report(run, earlier, folder / archive.REPORT)
    write_workbook(run, folder / archive.WORKBOOK)


def holds_of(tables: Tables) -> list[str]:
    return [hold for table in tables.values() for hold in table.holds]


def notices_of(tables: Tables, calibration: Calibration | None = None, plan: Plan | None = None) -> list[Notice]:
    """Each notice once, the serious ones first."""
    notices = [notice for table in tables.values() for notice in table.notices]
    if calibration:
        notices += [*calibration.notices, *cautions(calibration.calibrated.study), *assumptions(calibration.calibrated)]
    notices += [Notice("plan", warning, serious=True) for warning in (plan["warnings"] if plan else ())]
    first: dict[str, Notice] = {}
    for notice in notices:
        first.setdefault(notice.message, notice)
    return sorted(first.values(), key=lambda notice: not notice.serious)


def warnings_in(notices: Sequence[Notice]) -> list[str]:
    return [notice.message for notice in notices if notice.serious or notice.topic != "assumption"]


def assumptions_in(notices: Sequence[Notice]) -> list[str]:
    return [notice.message for notice in notices if not notice.serious and notice.topic == "assumption"]


def row_totals(rows: Mapping[str, RowCounts]) -> dict[str, RowTotals]:
    return {table: cast(RowTotals, asdict(counts)) for table, counts in rows.items()}


def windows_of(tables: Tables) -> dict[str, Days]:
    return {
        kind: {"from": window.start.date().isoformat(), "to": (window.end.date() - timedelta(days=1)).isoformat()}
        for kind, table in tables.items()
        if (window := table.window)
    }


def versions() -> dict[str, str]:
    return {"ergatic": __version__, "python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _moving_zones(study: Study) -> list[Any]:
    return [ZoneInfo(source.timezone) for source in study.data.values() if source.to == TODAY]
