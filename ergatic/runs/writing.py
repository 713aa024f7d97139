"""Writing a run, so that whatever stops the process, a folder with a run's name is whole.

A run is written to a hidden folder, flushed to the disk, and renamed. All that happens under the workspace's lock.
"""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path, PurePath
from typing import Final

from filelock import FileLock, Timeout

from ergatic import json_text, storage
from ergatic.runs import archive
from ergatic.runs.archive import Attempt, StoredInput, StoredRun, digest

INPUTS: Final = "inputs"

_LOCK: Final = ".lock"
_STAGING: Final = ".writing-"


@contextmanager
def locked(workspace: Path, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Wait for the turn to write, and clear away what a killed run left. The lock dies with its process."""
    folder = workspace / archive.RUNS
    folder.mkdir(exist_ok=True)
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        on_wait()
        lock.acquire()
    try:
        for leftover in folder.glob(f"{_STAGING}*"):
            shutil.rmtree(leftover, ignore_errors=True)
        yield
    finally:
        lock.release()


def next_id(workspace: Path, now: datetime) -> str:
    """The time, or a second after the latest id if the clock is not yet past that."""
    moment = now.astimezone(UTC).replace(microsecond=0, tzinfo=None)
    for folder in reversed(archive.run_folders(workspace)):
        with suppress(ValueError, OverflowError):
            moment = max(moment, datetime.strptime(folder.name, archive.ID_FORM) + timedelta(seconds=1))
            break
    return moment.strftime(archive.ID_FORM)


@contextmanager
def staging(workspace: Path, run_id: str) -> Iterator[Path]:
    """A hidden folder to write the run in. It is removed unless it was published."""
    folder = workspace / archive.RUNS / f"{_STAGING}{run_id}"
    try:
        folder.mkdir()
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def describe_input(table: str | None, number: int, name: str, content: bytes) -> StoredInput:
    """Its copy gets a name that is safe on any system, and a number, since files in two folders may share a name."""
    plain = re.sub(r"[^A-Za-z0-9.-]+", "_", PurePath(name).name)[-80:].rstrip(".")
    path = f"{INPUTS}/{table}/{number}-{plain}" if table else f"{INPUTS}/{plain}"
    return {"table": table, "name": name, "path": path, "sha256": digest(content), "bytes": len(content)}


def store_input(folder: Path, described: StoredInput, content: bytes, earlier: list[StoredRun]) -> None:
    """Copy what was read, or link to an earlier run's copy if that is still intact. Copies are read-only."""
    path = folder / described["path"]
    path.parent.mkdir(parents=True, exist_ok=True)
    copies = (
        run.folder / old["path"]
        for run in reversed(earlier)
        for old in run.manifest["inputs"]
        if old["sha256"] == described["sha256"]
    )
    if (copy := next(copies, None)) and not copy.is_symlink():
        with suppress(OSError):  # Some file systems have no hard links.
            if file_digest(copy) == described["sha256"]:
                path.hardlink_to(copy)
                return
    storage.write(path, content)
    if os.name == "posix":  # Windows would not delete a read-only file with its folder.
        with suppress(OSError):
            path.chmod(path.stat().st_mode & 0o444)


def publish(run: StoredRun) -> StoredRun:
    """Seal a staged run with the hashes of its files, and give it its name."""
    files = files_in(run.folder)
    manifest = run.manifest.copy()
    manifest["files"] = {name: file_digest(path) for name, path in files.items()}
    manifest["checksum"] = checksum(manifest)
    storage.write(run.folder / archive.MANIFEST, json_text.written(manifest))
    for path in (*run.folder.rglob("*"), run.folder):
        storage.flush(path)
    folder = run.folder.with_name(run.id)
    storage.rename(run.folder, folder)
    return run.moved(folder, manifest)


def record_attempt(workspace: Path, attempt: Attempt, rejected: bytes | None = None) -> None:
    """Note how a try ended. Where the disk refuses, the outcome itself still stands, so nothing is raised."""
    held = workspace / archive.HELD_REJECTED
    with suppress(OSError):
        if rejected is None:
            held.unlink(missing_ok=True)
        else:
            held.parent.mkdir(exist_ok=True)
            storage.replace(held, rejected)
            attempt["rejected_file"] = archive.HELD_REJECTED
    with suppress(OSError):
        storage.replace(workspace / archive.LAST_ATTEMPT, json_text.written(attempt))


def files_in(folder: Path) -> dict[str, Path]:
    """All that a run's folder holds but for folders and its manifest, by path from there."""
    found = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_symlink() or not p.is_dir()}
    return {name: found[name] for name in sorted(found) if name != archive.MANIFEST}


def checksum(manifest: Mapping[str, object]) -> str:
    return digest(json.dumps({k: v for k, v in manifest.items() if k != "checksum"}, sort_keys=True).encode())


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
