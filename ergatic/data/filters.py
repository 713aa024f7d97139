"""`only` and `skip`: rows kept or left out by what stands under any header."""

import numpy as np

from ergatic.config.sources import Source
from ergatic.data.cells.arrays import Mask, as_cells
from ergatic.data.cells.names import parse_names
from ergatic.data.files.sheets import Sheet
from ergatic.data.rows import Rows
from ergatic.errors import InputError, Problem, did_you_mean
from ergatic.formatting import counted


def filtered_out(rows: Rows, source: Source) -> Mask:
    out = np.zeros(rows.count, bool)
    for verb, filters in (("only", source.only), ("skip", source.skip)):
        for header, values in filters.items() if rows.count else ():
            cells = rows.gathered([_position(sheet, verb, header) for sheet in rows.sheets])
            names = parse_names(cells, values, typed_blanks=False)
            blanks = np.array([not value.strip() for value in values])
            matching = np.where(names.blank, blanks.any(), names.codes >= 0)
            out |= matching if verb == "skip" else ~matching
            seen = np.bincount(names.codes + 1, minlength=len(values) + 1)[1:] > 0
            places = parse_names(as_cells(values), values).codes
            for value in (v for v, place, blank in zip(values, places, blanks, strict=True) if not blank | seen[place]):
                hint = did_you_mean(value, parse_names(cells).labels[:1000])
                rows.notice(f"{verb} asks for {value} under {header}, which no row has{hint}", serious=verb == "only")
            if verb == "only" and (unsaid := names.blank & ~matching & ~rows.not_data).any():
                rows.notice(
                    f"{counted(int(unsaid.sum()), 'row')} with nothing under {header} fell to only "
                    f'({rows.places(unsaid)}). To keep such rows, add "" to its values, or use skip.',
                    serious=True,
                )
    return out & ~rows.overfull


def _position(sheet: Sheet, verb: str, header: str) -> int:
    """A filter names a header, or else one of the table's own columns."""
    place = sheet.match.places.get(header, ())
    position = sheet.match.position(header)
    if position is None and len(place) != 1:
        hint = did_you_mean(header, (cell.strip() for cell in sheet.match.header if cell.strip()))
        raise InputError(Problem(f"has no header {header}, which {verb} names{hint}", file=sheet.name))
    return place[0] if position is None else position
