"""Which column of a user's file holds what, for a draft study or for a person to confirm."""

from collections.abc import Sequence
from dataclasses import dataclass

from ergatic.config.sources import Source
from ergatic.data.files.fetching import RawFile
from ergatic.data.files.formats import preview
from ergatic.data.layouts.guessing import guess_columns
from ergatic.data.layouts.headers import Layout


@dataclass(frozen=True)
class Found:
    columns: dict[str, str]
    """The header of each column that was mapped, known or guessed, as `columns` of a source takes it."""
    guessed: list[str]
    """Those of `columns` that the user should look at."""
    suggested: dict[str, str]
    """The header of each column that would change too much to be taken unasked."""
    missing: list[str]
    """The columns that the table must have, and that were not found."""
    samples: dict[str, list[str]]
    """Every header of the file, with a few of its values."""


def find_columns(kind: str, files: Sequence[RawFile], source: Source) -> Found:
    """Find the columns as the reader does, and also take the guesses that a draft can show to its user."""
    columns = guess_columns(files, source.columns, source.encoding) if kind == "failures" else source.columns
    layout = Layout(kind, columns)
    sample = preview(files[0], layout, source.encoding)
    match = layout.match(list(sample))
    found = {name: "+".join(match.header[i] for i in place) for name, place in match.places.items()}
    guessed = [name for name in columns if name not in source.columns]
    return Found(found, guessed, {}, match.missing, {header: values[:5] for header, values in sample.items()})
