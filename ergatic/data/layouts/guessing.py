"""Which columns of a failure log hold what, where the headers are not ones that the reader knows.

A guess is only ever written into a draft study, where its user can see and change it.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ergatic.data.cells.arrays import as_cells
from ergatic.data.cells.dates import Form
from ergatic.data.cells.names import parse_names
from ergatic.data.cells.times import parse_times
from ergatic.data.files.fetching import RawFile
from ergatic.data.files.formats import preview, read_sheets
from ergatic.data.layouts.headers import Layout
from ergatic.data.rows import Rows
from ergatic.errors import InputError, Problem

# Words in a header, best first.
_WORDS = {
    "equipment": (
        "equip|asset|device|component|anlage|оборуд|обладн|устройств|пристр",
        "cause|fault|reason|причин",
        "type|kind|categor|class|тип",
        "code|код",
    ),
    "site": ("site|station|locat|localis|depot|yard|place|standort|станц", "line|route|area|region|district|section"),
}
_MOST_NAMES = {"equipment": 500, "site": 100}
_END = r"\bend|finish|until|restor|repair|resolv|clos|clear|fixed|\bfin\b|конец|оконч|кінець|устран|усун"
_LENGTH = "durat|repair|down|outage|dauer|durée|длит|трив"
_UNITS = {"duration_minutes": r"\bmin|\bмин|\bхв", "duration_hours": r"\bh\b|\bhrs?\b|hour|\bчас|\bгод"}


def guess_columns(files: Sequence[RawFile], given: Mapping[str, str], encoding: str | None) -> dict[str, str]:
    """The header of each column that was given or is guessed, beyond those that the reader finds by itself."""
    layout = Layout("failures", given)
    columns = dict(layout.headers)
    sample = preview(files[0], layout, encoding)
    if not sample:
        raise InputError(Problem("is empty; export the log again", file=files[0].name))
    headers = list(sample)
    match = layout.match(headers)
    taken = {headers[i] for place in match.places.values() for i in place}
    free = {header: values for header, values in sample.items() if header not in taken}
    if "failures" not in match.places:
        columns |= {
            name: header for name, header in _times(free, "start" in match.places).items() if name not in match.places
        }
        if not {"end", "duration_hours", "duration_minutes"} & {*columns, *match.places}:
            lengths = ((name, h) for name, unit in _UNITS.items() for h in free if _says(h, _LENGTH) and _says(h, unit))
            columns |= dict(list(lengths)[:1])
    if (match := Layout("failures", columns).match(headers)).missing:
        raise Layout("failures", columns).lacking(match, files[0].name, None)
    others = [h for h in free if not any(h in used.split("+") for used in columns.values())]
    for name in _WORDS:
        if name not in match.places and (header := _names(name, others, files[0], columns, encoding)):
            columns[name] = header
            others.remove(header)
    return columns


def _says(header: str, words: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header)
    return bool(re.search(words, spaced, re.IGNORECASE))


def _times(sample: Mapping[str, list[str]], has_start: bool) -> dict[str, str]:
    """The first column of dates is the start, and one whose header says so is the end."""
    found: dict[str, str] = {}
    previous = None
    for header, values in sample.items():
        times = parse_times(as_cells(values))
        filled = (~times.blank).sum()
        dated = np.isin(times.form, (Form.CERTAIN, Form.DOTTED, Form.EITHER, Form.SHORT)).sum()
        name = "end" if _says(header, _END) else "start"
        if previous and 2 * times.only_clock.sum() > filled:
            found[previous] += f"+{header}"
        previous = None
        if 2 * dated > filled and name not in found and not (name == "start" and has_start):
            found[name] = header
            previous = name if (times.clock <= 0).all() else None
    return found


def _names(name: str, headers: Sequence[str], file: RawFile, columns: Mapping[str, str], encoding: str | None) -> str:
    """The best header that has a fitting word in it, few different names below it, and few blanks."""
    ranks = {h: i for i, words in reversed(list(enumerate(_WORDS[name]))) for h in headers if _says(h, words)}
    if not ranks:
        return ""
    aliases = {f"candidate {i}": header for i, header in enumerate(h for h in headers if h in ranks)}
    layout = Layout("failures", {**columns, **aliases}, categories=list(aliases))
    rows = Rows("failures", read_sheets([file], layout, encoding, []), [])
    for alias, header in sorted(aliases.items(), key=lambda item: (ranks[item[1]], not _says(item[1], r"\ben\b"))):
        names = parse_names(rows.cells(alias))
        if 0 < len(names.labels) <= _MOST_NAMES[name] and 20 * names.blank.sum() <= rows.count:
            return header
    return ""
