"""Writing the files of a new workspace, without harming any that are there."""

from collections.abc import Mapping
from pathlib import Path
from typing import Final

from ergatic import storage
from ergatic.config.loading import STUDY_FILE
from ergatic.errors import InputError, Problem, listed

STUDY: Final = STUDY_FILE.as_posix()


def write_new(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write all the files or none. One that is there already is refused, unless it is the very same."""
    paths = {folder / name: content for name, content in files.items()}
    for parent in {parent for path in paths for parent in path.parents}:
        if (parent.exists() or parent.is_symlink()) and not parent.is_dir():
            raise InputError(Problem("is a file, where a folder is needed; name another folder", file=str(parent)))
    taken = [path for path in paths if path.exists() or path.is_symlink()]
    if others := [path for path in taken if not (path.is_file() and path.read_bytes() == paths[path])]:
        names = listed(path.relative_to(folder).as_posix() for path in others)
        raise InputError(Problem(f"already holds {names}, which would be lost; name a new folder", file=str(folder)))
    written = []
    try:
        for path, content in reversed(paths.items()):  # The study last, so that it never lacks its tables.
            if path not in taken:
                path.parent.mkdir(parents=True, exist_ok=True)
                storage.create(path, content)
                written.append(path)
    except BaseException:
        for path in written:
            path.unlink(missing_ok=True)
        raise
