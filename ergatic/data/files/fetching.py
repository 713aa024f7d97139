"""The first stage of reading: the bytes of a table, exactly as they will be parsed, hashed and stored."""

import errno
import glob
import re
from pathlib import Path

from ergatic.config.sources import Source
from ergatic.data.files import raw
from ergatic.data.files.raw import PassingFault, RawFile
from ergatic.errors import InputError, Problem, did_you_mean

__all__ = ["PassingFault", "RawFile", "fetch", "natural_order"]

_LASTING = {errno.EACCES, errno.EPERM, errno.EISDIR, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ELOOP}


def fetch(kind: str, source: Source, root: Path) -> list[RawFile]:
    """The files of one table, earliest first, or the result of its query as one CSV file."""
    if source.database_env and source.query:
        from ergatic.data.files.database import query_as_csv

        return [
            RawFile(f"{kind}-query.csv", query_as_csv(kind, source.database_env, source.query, source.timeout_seconds))
        ]
    try:
        paths = _paths(source.files, root)
        size = sum(path.stat().st_size for path in paths.values())
        if size > raw.MOST_BYTES:
            raise InputError(
                f"the {kind} files hold {size / 1e9:.1f} GB, and the limit for a table is {raw.MOST_BYTES / 1e9:g} GB; "
                "export fewer columns or a shorter time"
            )
        return [RawFile(name, _whole(name, path)) for name, path in paths.items()]
    except OSError as error:
        fault = InputError if error.errno in _LASTING else PassingFault
        place = str(error.filename or f"the {kind} files")
        raise fault(Problem(f"cannot be read: {error.strerror or error}", file=place)) from None


def _paths(patterns: list[str], root: Path) -> dict[str, Path]:
    """Each file under its name. One that is named twice, by any route, is read once."""
    found: dict[Path, str] = {}
    problems = []
    for pattern in patterns:
        path = root / pattern
        if path.is_dir():
            problems.append(Problem(f"is a folder; name its files, such as {Path(pattern, '*.csv')}", file=pattern))
        elif names := [pattern] if path.exists() else _matches(pattern, root):
            for name in names:
                found.setdefault((root / name).resolve() if (root / name).is_file() else root / name, name)
        else:
            problems.append(Problem(_not_found(pattern, path), file=pattern))
    if problems:
        raise InputError(*problems)
    return {name: path for path, name in found.items()}


def _matches(pattern: str, root: Path) -> list[str]:
    names = glob.glob(pattern, root_dir=root, recursive=True)  # noqa: PTH207 - Path.glob refuses absolute patterns
    kept = [name for name in names if not Path(name).name.startswith(("~$", ".~lock")) and not (root / name).is_dir()]
    return sorted((Path(name).as_posix() for name in kept), key=natural_order)


def natural_order(name: str) -> tuple[list[int | str], str]:
    """Sorts export-2 before export-10, and export.csv before export (1).csv."""
    stem = name.removesuffix(Path(name).suffix).casefold()
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", stem))], name


def _not_found(pattern: str, path: Path) -> str:
    beside = sorted(p.name for p in path.parent.iterdir() if p.is_file()) if path.parent.is_dir() else []
    hint = did_you_mean(path.name, beside) if beside else ""
    return ("no file matches" if glob.has_magic(pattern) else "no such file") + (hint if "?" in hint else "")


def _whole(name: str, path: Path) -> bytes:
    """A file's bytes, unless it is being written: half an export would pass for a quiet month."""
    before = path.stat()
    if not (path.is_file() or path.is_fifo()):
        raise InputError(Problem("is not a file", file=name))
    content = path.read_bytes()
    after = path.stat()
    if path.is_file() and (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
        raise PassingFault(Problem("changed while it was being read; try again when the export is done", file=name))
    return content
