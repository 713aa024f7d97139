"""Files that were sent and are not kept yet. They wait in a hidden folder of data/, where no table's pattern looks."""

import asyncio
import re
import secrets
import shutil
import time
import unicodedata
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path
from typing import Final

from typing_extensions import TypedDict

from ergatic.service.web.refusals import Refusal

DATA: Final = "data"
MOST_BYTES: Final = 250_000_000
MOST_WAITING: Final = 20

_WAITING: Final = ".uploads"
_KEPT_SECONDS: Final = 6 * 3600
_PARTIAL: Final = ".partial"
_ID: Final = re.compile(r"[0-9a-f]{32}")
_DEVICE: Final = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)")
_MOST_NAME_BYTES: Final = 120


class Upload(TypedDict):
    id: str
    name: str
    """As it would be kept."""
    bytes: int


def plain_name(given: str) -> str:
    """A name that is no path, no pattern, no hidden file and no device, on any system."""
    last = re.split(r"[/\\]", unicodedata.normalize("NFKC", given))[-1]
    name = re.sub(r"[^\w.()+ -]+", "_", last).strip(". ")
    if not name.strip("_"):
        raise Refusal(422, "give the file's name, as in /api/uploads?name=failures-june.csv")
    stem, dot, ending = name.partition(".")
    name = stem.encode()[:_MOST_NAME_BYTES].decode(errors="ignore") + dot + ending[-24:]
    return f"_{name}" if _DEVICE.match(name) else name


class Uploads:
    def __init__(self, workspace: Path) -> None:
        self._folder = workspace / DATA / _WAITING

    async def receive(self, given: str, chunks: AsyncIterator[bytes]) -> Upload:
        name, folder = plain_name(given), await asyncio.to_thread(self._make_room)
        try:
            with (folder / _PARTIAL).open("xb") as file:
                async for chunk in chunks:
                    await asyncio.to_thread(file.write, chunk)
                if not (size := file.tell()):
                    raise Refusal(422, f"{name} is empty")
            (folder / _PARTIAL).rename(folder / name)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return {"id": folder.name, "name": name, "bytes": size}

    def find(self, id: str) -> Path:
        files = (self._folder / id).glob("*") if _ID.fullmatch(id) else ()
        if path := next((path for path in files if path.name != _PARTIAL), None):
            return path
        raise Refusal(404, f"there is no upload {id[:60]}; send the file again")

    def discard(self, id: str) -> None:
        shutil.rmtree(self.find(id).parent, ignore_errors=True)

    def _make_room(self) -> Path:
        """Those that were forgotten go, the oldest first, so that they cannot fill the disk."""
        self._folder.mkdir(parents=True, exist_ok=True)
        with suppress(OSError):
            waiting = sorted(
                (path.stat().st_mtime, path) for path in self._folder.iterdir() if _ID.fullmatch(path.name)
            )
            for place, (made, path) in enumerate(reversed(waiting), 1):
                if place >= MOST_WAITING or time.time() - made > _KEPT_SECONDS:
                    shutil.rmtree(path, ignore_errors=True)
        (folder := self._folder / secrets.token_hex(16)).mkdir()
        return folder
