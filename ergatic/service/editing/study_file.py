"""Changing the study's file: with its comments, with a copy of its earlier text, and never over another's change."""

import difflib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Final

from filelock import FileLock, Timeout

from ergatic import storage
from ergatic.config.changes.editing import edit
from ergatic.config.documents import Document, parse_document, read_bytes
from ergatic.config.loading import STUDY_FILE
from ergatic.errors import KeyPath
from ergatic.flows.schedule.times import state_folder
from ergatic.runs.archive import ID_FORM
from ergatic.service.web.refusals import RETRY, Refusal

EARLIER: Final = STUDY_FILE.parent / "earlier"
NAME: Final = STUDY_FILE.as_posix()

_LOCK_SECONDS: Final = 120
_MOST_LINES: Final = 400


@contextmanager
def one_at_a_time(workspace: Path) -> Iterator[None]:
    """Edits take turns, also those of two services on one workspace."""
    try:
        with FileLock(state_folder(workspace) / "edit.lock", timeout=_LOCK_SECONDS):
            yield
    except Timeout:
        raise Refusal(429, "another change of the workspace is under way; ask again shortly", headers=RETRY) from None


class StudyFile:
    """The study as it was when this was made."""

    def __init__(self, workspace: Path) -> None:
        self._workspace, self._path = workspace, workspace / STUDY_FILE
        self.content = read_bytes(self._path)
        self.document = parse_document(self.content, NAME)

    def edited(self, values: Mapping[KeyPath, object]) -> Document:
        return parse_document(edit(self.document.text, values).encode(), NAME) if values else self.document

    def difference(self, new: Document) -> list[str]:
        """The lines that go, after `-`, and come, after `+`, among a few that stay."""
        lines = difflib.unified_diff(self.document.text.splitlines(), new.text.splitlines(), n=1, lineterm="")
        return [" …" if line.startswith("@@") else line for line in list(lines)[3 : 3 + _MOST_LINES]]

    def replace(self, new: Document) -> str | None:
        """Returns where the earlier text is kept, or None if nothing changes."""
        if new.text == self.document.text:
            return None
        self._check_unchanged()
        earlier = self.keep_copy()
        self._check_unchanged()
        storage.replace(self._path, new.text.encode())
        return earlier

    def keep_copy(self) -> str:
        (self._workspace / EARLIER).mkdir(exist_ok=True)
        time = f"{datetime.now(UTC):{ID_FORM}}"
        copies = (EARLIER / f"study-{time}{f'-{n}' * (n > 1)}.yaml" for n in count(1))
        copy = next(copy for copy in copies if not (self._workspace / copy).exists())
        storage.create(self._workspace / copy, self.content)
        return copy.as_posix()

    def _check_unchanged(self) -> None:
        if read_bytes(self._path) != self.content:
            raise Refusal(409, f"someone else has just changed {NAME}, so it was left as it is; try again")
