"""Which column of a user's file holds what, for a draft study or for a person to confirm."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import pyarrow.compute as pc

from ergatic.config.sources import Source
from ergatic.data.cells.arrays import as_mask, matching
from ergatic.data.cells.names import id_keys
from ergatic.data.files.formats import open_sheets
from ergatic.data.files.raw import RawFile
from ergatic.data.files.selection import select
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.headers import Layout, header_key
from ergatic.data.layouts.profiles import Profile
from ergatic.errors import InputError, Problem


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
    """Find the columns as the reader does, and also take the guesses that a draft can show to its user.

    Raises InputError for a file that is empty, or is plainly another kind of table.
    """
    sheet, *others = _main_sheets(kind, files, source)
    match = sheet.match
    if match.refusal:
        raise InputError(Problem(match.refusal, file=sheet.name))
    header = [cell.strip() for cell in match.header]
    absent = {name: "" for name, given in source.columns.items() if not given.strip()}
    # A header that another export lacks is left for the reader to find in each.
    shared = {
        name: "+".join(header[i] for i in place)
        for name, place in match.places.items()
        if all(other.match.position(header[i]) is not None for other in others for i in place)
    }
    return Found(
        columns=shared | absent,
        guessed=[name for name in shared if name in match.guessed],
        suggested={c.name: match.suggested[c.name].header for c in match.form if c.name in match.suggested},
        missing=match.missing,
        samples={cell: sheet.cells[i][:5].to_pylist() for i, cell in enumerate(header) if cell},
    )


def find_join(
    log_files: Sequence[RawFile], log_source: Source, register_files: Sequence[RawFile], register_source: Source
) -> tuple[str, str] | None:
    """The headers of a log and of a register that hold the same assets, or None.

    The register's column must name nearly each of its rows apart, and hold most of the names in the log's.
    """
    log = _candidates(_main_sheets("failures", log_files, log_source)[0], log_source)
    register_sheet = _main_sheets("assets", register_files, register_source)[0]
    known = {i for name in ("site", "count") for i in register_sheet.match.places.get(name, ())}
    register = {}
    for profile in _candidates(register_sheet, register_source):
        mapped = "asset_id" in register_source.columns
        if mapped or (profile.position not in known and len(profile.distinct) >= 0.7 * profile.count):
            register[profile] = id_keys(profile.distinct)
    merits = {}
    for ours, (theirs, keys) in product(log, register.items()):
        named = id_keys(ours.sample)
        named = named.filter(matching(named, "."))
        share = as_mask(pc.is_in(named, keys)).mean() if len(named) else 0
        signed = ours.sense.any_of("equipment unit") or "asset_id" in log_source.columns
        alike = header_key(ours.header) == header_key(theirs.header)
        # Both tables may number their rows, and a length in one may equal a length in the other.
        by_chance = ours.holds_numbers and not signed and (ours.is_serial or not (alike or theirs.sense.has("id")))
        by_chance |= (
            ours.holds_numbers and ours.sense.any_of("duration hours minutes cost count failure") and not signed
        )
        kinds = theirs.position in register_sheet.match.places.get("equipment", ()) and not theirs.sense.has("id")
        if share >= 0.5 and not by_chance and not (kinds and theirs.count == len(theirs.distinct) < 20):
            merits[ours.header, theirs.header] = (
                share + 0.2 * signed + 0.1 * alike + 0.1 * theirs.sense.has("id"),
                len(keys),
            )
    return max(merits, key=merits.__getitem__, default=None)


def _candidates(sheet: Sheet, source: Source) -> list[Profile]:
    """The columns that could name an asset. If the user has said which does, only that one."""
    profiles = [Profile(i, header, [sheet.data(i)]) for i, header in enumerate(sheet.match.header) if header.strip()]
    if "asset_id" in source.columns:
        return [profile for profile in profiles if (profile.position,) == sheet.match.places.get("asset_id")]
    mapped = {i for name in source.columns for i in sheet.match.places.get(name, ())}
    return [
        p for p in profiles if p.filled and p.position not in mapped and not p.holds_days and not p.sense.has("text")
    ]


def _main_sheets(kind: str, files: Sequence[RawFile], source: Source) -> list[Sheet]:
    """The sheets that would be read, longest first; of a file with none, the one that comes nearest."""
    layout = Layout(kind, source.columns, values=source.values, filters=[*source.only, *source.skip], draft=True)
    found = []
    for parts in open_sheets(files, layout, source.encoding, []):
        sheets = [sheet for part in parts for sheet in part]
        if any(not sheet.match.missing for sheet in sheets):
            found += select(sheets, layout, [])
        else:
            found += sorted(sheets, key=lambda sheet: (sheet.hidden, -len(sheet.lines)))[:1]
    if not found:
        raise InputError(Problem("is empty; export it again", file=files[0].name))
    return sorted(found, key=lambda sheet: -len(sheet.lines))
