"""The steps of a run, as plain functions. They are the same with Prefect, without it, and in `check` and `verify`."""

import json
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Final, cast
from zoneinfo import ZoneInfo

from ergatic import json_text, storage
from ergatic.config.documents import Document, parse_document, read_bytes, to_yaml
from ergatic.config.loading import STUDY_FILE
from ergatic.config.sources import TODAY
from ergatic.config.study import Study
from ergatic.data.checks.staleness import stale_windows
from ergatic.data.files.fetching import RawFile
from ergatic.data.table import RowCounts, Table
from ergatic.data.understanding import Days
from ergatic.data.workspace import day_stamp, fetch_tables, read_study, rejected_csv, sources_of
from ergatic.errors import InputError, Notice
from ergatic.estimation.calibration.calibrate import Calibration
from ergatic.estimation.calibration.forecast import score_forecast
from ergatic.estimation.calibration.results import ForecastScore
from ergatic.optimisation.assumptions import assumptions, cautions
from ergatic.optimisation.planner import Planner, run_question
from ergatic.optimisation.results import Plan
from ergatic.optimisation.uncertainty.replanning import Spread
from ergatic.runs import archive, writing
from ergatic.runs.archive import Manifest, RowTotals, StoredInput, StoredRun, Summary, TableReading
from ergatic.runs.changes import compare
from ergatic.version import __version__

_LIBRARIES: Final = ("numpy", "scipy", "pandas", "statsmodels", "pulp", "highspy")

Tables = Mapping[str, Table]


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that a run's figures depend on. Each byte is read once, so what is stored is what was parsed."""

    document: Document
    study_content: bytes
    files: Mapping[str, Sequence[RawFile]]
    today: date

    def described(self) -> Iterator[tuple[StoredInput, bytes]]:
        yield writing.describe_input(None, 0, STUDY_FILE.as_posix(), self.study_content), self.study_content
        for table, files in self.files.items():
            for number, file in enumerate(files, 1):
                yield writing.describe_input(table, number, file.name, file.content), file.content

    def fingerprint(self) -> str:
        """By content: files' names and times do not count, and the day only where it changes what they say."""
        contents = [(described["table"], described["sha256"]) for described, _ in self.described()]
        day = day_stamp(self.document, self.files, self.today)
        return archive.digest(json.dumps([contents, day]).encode())


@dataclass(frozen=True, eq=False)
class Findings:
    tables: Tables
    calibration: Calibration
    plan: Plan
    later: Sequence[Notice] = ()
    """What depends on the runs before, or on the age of the data, and so is not recomputed."""
    forecast: ForecastScore | None = None

    @cached_property
    def notices(self) -> list[Notice]:
        return notices_of(self.tables, self.calibration, self.plan, self.later)

    def documents(self) -> dict[str, object]:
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
            "warnings": len(warnings_in(self.notices)),
        }


def load(file: Path) -> tuple[Document, bytes]:
    content = read_bytes(file)
    return parse_document(content, str(file)), content


def fetch(document: Document, content: bytes, workspace: Path) -> Inputs:
    # Where moving windows are in zones whose dates differ, the earlier one claims no day that has not begun.
    zones = [source.timezone for source in sources_of(document).values() if source.to == TODAY]
    today = min((datetime.now(ZoneInfo(zone)).date() for zone in zones), default=datetime.now().date())
    return Inputs(document, content, fetch_tables(document, workspace), today)


def stored_inputs(run: StoredRun) -> Inputs:
    """What a run read. Raises InputError if any of it was altered."""
    files: dict[str, list[RawFile]] = {}
    for stored in run.manifest["inputs"]:
        if stored["table"]:
            files.setdefault(stored["table"], []).append(RawFile(stored["name"], run.read(stored["path"])))
    return Inputs(run.written(), run.read(archive.WRITTEN), files, date.fromisoformat(run.manifest["today"]))


def read(inputs: Inputs) -> tuple[Study, Tables]:
    return read_study(inputs.document, inputs.files, inputs.today)


def look_back(
    study: Study, tables: Tables, today: date, last: StoredRun | None
) -> tuple[list[Notice], ForecastScore | None]:
    """Whether the data is stale, and how the last run's forecast has fared."""
    notices = stale_windows(tables, today, last.manifest["windows"] if last else None)
    with suppress(InputError):  # That the last run is damaged is said where the two are compared.
        if last and (forecast := last.estimates.get("forecast")):
            score, more = score_forecast(forecast, study, tables)
            return notices + more, score
    return notices, None


def choose(calibration: Calibration, spread: Spread | None, progress: Callable[[str], None] | None) -> Plan:
    calibrated = calibration.calibrated
    return Planner(calibrated).plan(run_question(calibrated.study), spread=spread, progress=progress)


def store(folder: Path, run_id: str, inputs: Inputs, found: Findings, earlier: list[StoredRun]) -> StoredRun:
    """Write all but the reports and the manifest to the staging folder."""
    calibrated, described = found.calibration.calibrated, []
    for description, content in inputs.described():
        writing.store_input(folder, description, content, earlier)
        described.append(description)
    manifest: Manifest = {
        "format": archive.FORMAT,
        "id": run_id,
        "created": now(),
        "versions": versions(),
        "seed": calibrated.study.uncertainty.seed,
        "today": inputs.today.isoformat(),
        "fingerprint": inputs.fingerprint(),
        "inputs": described,
        "rows": row_totals(found.calibration.rows),
        "windows": windows_of(found.tables),
        "tables": read_as(inputs, found.tables),
        "summary": found.summary(),
        "files": {},
        "checksum": "",
    }
    heading = f"# The study of run {run_id}, with each estimate written in. `ergatic plan` takes this file.\n"
    storage.write(folder / archive.STUDY, (heading + to_yaml(calibrated.study.document.data)).encode())
    storage.write(folder / archive.REJECTED, rejected_csv(found.tables))
    for name, document in found.documents().items():
        storage.write(folder / name, json_text.written(document))
    run, notices = StoredRun(folder, manifest).knowing(calibrated), list(found.notices)
    try:
        changes = {**compare(earlier[-1], run), "forecast": found.forecast} if earlier else None
    except InputError as error:
        changes = None
        notices.append(Notice("data", f"this run was not compared with the one before: {error}"))
        manifest["summary"]["warnings"] += 1
    storage.write(folder / archive.CHANGES, json_text.written(changes))
    storage.write(folder / archive.NOTICES, json_text.written([asdict(notice) for notice in notices]))
    return run


def report(run: StoredRun, earlier: list[StoredRun], folder: Path) -> None:
    from ergatic.reports.writing import write_run

    write_run(run, earlier, folder)


def holds_of(tables: Tables) -> list[str]:
    return [hold for table in tables.values() for hold in table.holds]


def notices_of(
    tables: Tables, calibration: Calibration | None = None, plan: Plan | None = None, later: Sequence[Notice] = ()
) -> list[Notice]:
    """Each notice once, the serious ones first."""
    notices = [*later, *(notice for table in tables.values() for notice in table.notices)]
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


def read_as(inputs: Inputs, tables: Tables) -> dict[str, TableReading]:
    windows = windows_of(tables)
    return {
        kind: {
            "files": [file.name for file in inputs.files[kind]],
            "columns": table.headers,
            "understood": table.understood,
            "window": windows.get(kind),
            "dated": table.dated,
        }
        for kind, table in tables.items()
    }


def versions() -> dict[str, str]:
    return {"ergatic": __version__, "python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
