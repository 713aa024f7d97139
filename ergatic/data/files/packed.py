"""Files packed with gzip, bzip2, xz or zip."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any, Final

from ergatic.data.files import raw
from ergatic.data.files.fetching import natural_order
from ergatic.data.files.raw import RawFile
from ergatic.data.files.readers import documents
from ergatic.errors import InputError, Notice, Problem, listed

TABLE_SUFFIXES: Final = (
    *(".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet"),
    *(".json", ".jsonl", ".ndjson", ".html", ".htm", ".xml"),
)
SUFFIXES: Final = (*TABLE_SUFFIXES, ".gz", ".bz2", ".xz", ".zip")
"""How the names of the files that are read usually end."""

_STREAMS: Final[dict[bytes, Callable[[IO[bytes]], Any]]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_FAULTS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError)
_MOST_MEMBERS = 10_000
_DEEPEST = 2


def unpack(file: RawFile, notices: list[Notice]) -> list[RawFile]:
    """The files in a packed one, in natural order. Any other file is returned as it is."""
    try:
        return _unpack(file, notices, raw.MOST_UNPACKED_BYTES, 0)
    except _FAULTS as error:
        raise raw.damaged(file.name, "a workbook or a packed file", error) from None


def _unpack(file: RawFile, notices: list[Notice], room: int, depth: int) -> list[RawFile]:
    opener = next((opener for mark, opener in _STREAMS.items() if re.match(mark, file.content)), None)
    if not opener and not _is_plain_zip(file.content):
        return [file]
    if depth == _DEEPEST:
        raise InputError(Problem("is packed over and over; unpack it first", file=file.name))
    if opener:
        with opener(io.BytesIO(file.content)) as stream:
            return _unpack(RawFile(file.name, _contents(file.name, stream, room)), notices, room, depth + 1)
    found: list[RawFile] = []
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        members = _tables(file.name, archive, notices)
        if sum(member.file_size for member in members) > room:
            raise raw.too_large(file.name, raw.MOST_UNPACKED_BYTES)
        for member in members:
            left = room - sum(len(part.content) for part in found)
            with archive.open(member) as stream:
                name = f"{file.name} [{member.filename}]"
                found += _unpack(RawFile(name, _contents(name, stream, left)), notices, left, depth + 1)
    return found


def _is_plain_zip(content: bytes) -> bool:
    """Workbooks are zip files too."""
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return not any(name.lower().startswith(("xl/", "xl\\", "content.xml")) for name in archive.namelist())


def _tables(name: str, archive: zipfile.ZipFile, notices: list[Notice]) -> list[zipfile.ZipInfo]:
    litter = r"(^|/)(__MACOSX/|\.|~\$)"
    members = [item for item in archive.infolist() if not item.is_dir() and not re.search(litter, item.filename)]
    tables = [item for item in members if item.filename.lower().endswith(SUFFIXES) or len(members) == 1]
    if not 0 < len(tables) <= _MOST_MEMBERS or "[Content_Types].xml" in archive.namelist():
        message = f"must hold from 1 to {_MOST_MEMBERS:,} tables; save the table as CSV, xlsx, ods or Parquet"
        raise InputError(Problem(message, file=name))
    if others := [item.filename for item in members if item not in tables]:
        notices.append(Notice("data", f"Files in {name} that are not tables were passed over: {listed(others)}."))
    return sorted(tables, key=lambda item: natural_order(item.filename))


def _contents(name: str, stream: IO[bytes], room: int) -> bytes:
    """All that a stream unpacks to. A large one is measured first, so that one beyond the limit takes no memory."""
    head = stream.read(min(2 * raw.MOST_LINE_BYTES, room + 1))
    if head[:2] not in (b"PK", b"\xd0\xcf", b"PA", b"\x1f\x8b") and not documents.kind_of(head):
        raw.check_lines(name, head)
    size = len(head)
    while size <= room and (more := len(stream.read(2**22))):
        size += more
    if size > room:
        raise raw.too_large(name, raw.MOST_UNPACKED_BYTES)
    if size == len(head):
        return head
    stream.seek(0)
    return stream.read(size)
