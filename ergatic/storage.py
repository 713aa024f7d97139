"""Writing files so that a kill, a full disk or a power cut leaves each one whole: as it was, or as it should be."""

import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Final

_WAITS: Final = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 2.0)
_IN_USE: Final = (5, 32, 33)
"""Windows' codes for a file, or a folder's file, that another process holds open."""


def replace(path: Path, content: bytes) -> None:
    """Write a file, or write over one. It keeps its permissions, and a link keeps leading to it."""
    path = path.resolve()
    with _beside(path, content) as partial:
        with suppress(OSError):
            shutil.copymode(path, partial)
        rename(partial, path)


def create(path: Path, content: bytes) -> None:
    """Write a new file. Raises FileExistsError rather than harm one that is there."""
    with _beside(path, content) as partial:
        try:
            path.hardlink_to(partial)
        except OSError:  # Some file systems have no hard links.
            if os.path.lexists(path):
                raise FileExistsError(17, "File exists", str(path)) from None
            rename(partial, path)


def rename(source: Path, target: Path) -> None:
    """Windows refuses while a reader or a virus scanner has either open, so this waits a few seconds for them."""
    for seconds in (*_WAITS, None):
        try:
            source.replace(target)
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
            if seconds is None:
                raise PermissionError(error.errno, "another program has it open; close that", str(target)) from None
            time.sleep(seconds)
        else:
            with suppress(OSError):
                flush(target.parent)
            return


def write(path: Path, content: bytes) -> None:
    """Plainly, for a file that nobody can see yet. A fault names the file."""
    try:
        path.write_bytes(content)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def flush(path: Path) -> None:
    """Some systems report a full disk only now."""
    if os.name != "posix" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    except OSError:
        if not path.is_dir():  # Network file systems may refuse it for a folder.
            raise
    finally:
        os.close(descriptor)


@contextmanager
def _beside(path: Path, content: bytes) -> Iterator[Path]:
    """The content on the disk, under a hidden name that no pattern for tables matches."""
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        try:
            partial.write_bytes(content)
            flush(partial)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        yield partial
    finally:
        with suppress(OSError):
            partial.unlink()
