"""Adding an export to one of the study's logs: first a trial reading, and then keeping it."""

import glob
from collections.abc import Mapping
from dataclasses import asdict
from datetime import date, timedelta
from itertools import count
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Final, cast, get_args

from ergatic import storage
from ergatic.config.documents import Document
from ergatic.config.sources import LATEST, NETWORK_TABLES, Source
from ergatic.data.files.fetching import RawFile, natural_order
from ergatic.data.measures import MEASURED
from ergatic.data.table import RowCounts, Table
from ergatic.data.understanding import Days
from ergatic.data.workspace import fetch_tables, read_study, sources_of
from ergatic.errors import InputError, KeyPath, Problem
from ergatic.runs.archive import RowTotals
from ergatic.service.editing.shapes import Adding, FileLogs, Log, RejectedRow, Trial, UploadReading
from ergatic.service.editing.study_file import StudyFile, one_at_a_time
from ergatic.service.editing.uploads import DATA
from ergatic.service.web.refusals import Refusal

_MOST_REJECTED: Final = 100


def tables(workspace: Path) -> FileLogs:
    sources = sources_of(StudyFile(workspace).document)
    return {"tables": [kind for kind in get_args(Log) if kind in sources and sources[kind].files]}


def try_out(workspace: Path, upload: Path, adding: Adding) -> Trial:
    return _Addition(workspace, upload, adding).trial


def keep(workspace: Path, upload: Path, adding: Adding) -> Trial:
    """The file goes in first, so that the study never names one that is not there."""
    with one_at_a_time(workspace):
        addition = _Addition(workspace, upload, adding)
        if obstacles := addition.trial["obstacles"]:
            raise Refusal(422, *obstacles)
        if not (path := workspace / addition.file.name).exists():
            storage.create(path, addition.file.content)
        addition.study.replace(addition.document)
    return {**addition.trial, "kept": True}


def reading_of(table: Table, file: str = "", before: RowCounts | None = None) -> UploadReading:
    """Of the files whose names begin with `file`. A sheet is named after its workbook."""
    rejected = table.rejected[table.rejected["file"].astype(str).str.startswith(file)][:_MOST_REJECTED]
    added = {fate: rows - getattr(before, fate, 0) for fate, rows in asdict(table.rows).items()}
    return {
        "understood": [one for one in table.understood if one["file"].startswith(file)],
        "rows": cast("RowTotals", added),
        "rejected": [
            RejectedRow(line=int(row["line"]), column=str(row["column"]), value=str(row["value"]), reason=row["reason"])
            for row in rejected.to_dict("records")
        ],
    }


def days_of(table: Table) -> Days | None:
    if not (window := table.window):
        return None
    return {"from": window.start.date().isoformat(), "to": (window.end.date() - timedelta(days=1)).isoformat()}


class _Addition:
    """The workspace as it would be with one more file."""

    def __init__(self, workspace: Path, upload: Path, adding: Adding) -> None:
        self.kind, self.study = adding.table, StudyFile(workspace)
        sources = sources_of(self.study.document)
        if not (source := sources.get(self.kind)) or not source.files:
            raise Refusal(422, Problem(f"the study reads no {self.kind} from files", ("table",)))
        needed = [*NETWORK_TABLES, *(MEASURED if self.kind in MEASURED else [self.kind])]
        self.fetched = fetch_tables(self.study.document, workspace, needed)
        content, earlier = upload.read_bytes(), self.fetched[self.kind]
        if twin := next((file for file in earlier if file.content == content), None):
            raise Refusal(409, f"the study reads this very file already, as {twin.name}")
        others = [other for kind, other in sources.items() if kind != self.kind]
        self.file = RawFile(_free_name(workspace, upload.name, content, self.kind, others), content)

        changes: dict[KeyPath, object] = {}
        if not _is_read(source, self.file.name):
            changes["data", self.kind, "files"] = [*source.files, self.file.name]
        self.files = [*earlier, self.file]
        if not changes and len(source.files) == 1:
            self.files.sort(key=lambda file: natural_order(file.name))
        to = self._new_end(source.to, adding.to) if isinstance(source.to, date) else None
        if to and to != source.to:
            changes["data", self.kind, "to"] = to
        self.document = self.study.edited(changes)

        before = read_study(self.study.document, self.fetched)[1][self.kind]
        after = self._read(self.document)
        known = {notice.message for notice in before.notices}
        notices = sorted(after.notices, key=lambda notice: not notice.serious)
        worse = len(after.holds) > len(before.holds)
        obstacles = list(after.holds) if worse else []
        if not any(str(name).startswith(self.file.name) for name in after.frame["file"].unique()):
            obstacles.append(f"no row of {upload.name} would be used: each is rejected, ignored or there already")
        self.trial: Trial = {
            **reading_of(after, self.file.name, before.rows),
            "table": self.kind,
            "file": self.file.name,
            "window_before": days_of(before),
            "window": days_of(after),
            "to": to.isoformat() if to else None,
            "warnings": [*([] if worse else after.holds), *(n.message for n in notices if n.message not in known)],
            "obstacles": obstacles,
            "study_change": self.study.difference(self.document),
            "kept": False,
        }

    def _new_end(self, stated: date, wanted: date | None) -> date:
        """A window that stayed where it is would leave the new rows out."""
        if wanted and not stated <= wanted <= date.today() + timedelta(days=1):
            raise Refusal(422, Problem(f"must be from {stated}, where the window ends now, up to today", ("to",)))
        if wanted:
            return wanted
        table = self._read(self.study.edited({("data", self.kind, "to"): LATEST}))
        dated = days_of(table) or table.dated
        return max(stated, date.fromisoformat(dated["to"])) if dated else stated

    def _read(self, document: Document) -> Table:
        fetched: Mapping[str, list[RawFile]] = {**self.fetched, self.kind: self.files}
        try:
            return read_study(document, fetched)[1][self.kind]
        except InputError as error:
            raise Refusal(422, *error.problems) from None


def _free_name(workspace: Path, name: str, content: bytes, kind: str, others: list[Source]) -> str:
    """One that no other file has, and that no other table would take for its own."""
    stem, dot, ending = name.partition(".")
    for start in (stem, f"{kind}-{stem}"):
        names = (f"{DATA}/{start}{f' ({n})' * (n > 1)}{dot}{ending}" for n in count(1))
        free = next(name for name in names if _is_free(workspace / name, content))
        if not any(_is_read(source, free) for source in others):
            return free
    raise Refusal(422, f"another table of the study would also read {free}; narrow its `files`")


def _is_free(path: Path, content: bytes) -> bool:
    """An upload that was cut short after its file was written has left the same bytes there."""
    return not path.is_symlink() and (not path.exists() or (path.is_file() and path.read_bytes() == content))


def _is_read(source: Source, name: str) -> bool:
    """Whether a source's patterns would find a file of this name, tried on an empty one."""
    with TemporaryDirectory(prefix="ergatic-") as root:
        Path(root, DATA).mkdir()
        Path(root, name).touch()
        inside = (pattern for pattern in source.files if not Path(pattern).anchor and ".." not in Path(pattern).parts)
        found = (match for pattern in inside for match in glob.glob(pattern, root_dir=root, recursive=True))  # noqa: PTH207
        return any(Path(match).parts == PurePosixPath(name).parts for match in found)
