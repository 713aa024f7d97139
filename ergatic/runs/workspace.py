"""Finding a workspace, and what can be known of its study without reading a table."""

from pathlib import Path

from ergatic.config.assembly import needs_tables
from ergatic.config.documents import read_document
from ergatic.config.loading import STUDY_FILE, parse_header, parse_study, study_file
from ergatic.config.schema import Header
from ergatic.errors import InputError, Problem


def workspace_folder(path: Path | str) -> Path:
    """The workspace that a path names: its folder, or its study file."""
    path = Path(path)
    if path.is_file() and path.resolve().parts[-2:] == STUDY_FILE.parts:
        return path.parent.parent if len(path.parts) > 1 else path.resolve().parent.parent
    if path.is_file():
        message = f"is a file; name a workspace, the folder that holds {STUDY_FILE}. `ergatic plan` takes a study file"
        raise InputError(Problem(message, file=str(path)))
    if not path.is_dir():
        message = "no such folder; name a workspace, or start one with `ergatic init` or `ergatic demo`"
        raise InputError(Problem(message, file=str(path)))
    study_file(path)
    return path


def checked_header(workspace: Path) -> Header:
    """The top level of its study. Raises InputError for any fault that shows without the tables."""
    document = read_document(workspace / STUDY_FILE)
    if not needs_tables(document):
        parse_study(document)
    return parse_header(document)
