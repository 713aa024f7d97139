"""The table of works: which option was put in place where, and from which day."""

from collections.abc import Mapping, Sequence
from datetime import date, tzinfo

import numpy as np
import pandas as pd

from ergatic.data.cells.arrays import Cells, as_cells, distinct
from ergatic.data.cells.names import Names, parse_names
from ergatic.data.cells.times import DAY, NO_TIME
from ergatic.data.checks.windows import last_possible, local_days
from ergatic.data.parsed import Parsed, groups
from ergatic.data.rows import Rows
from ergatic.data.table import Known
from ergatic.errors import did_you_mean
from ergatic.formatting import counted

RENEWAL = "a renewal is recorded in the register: give the old units their removed day, and add a row for each new one"


def settle_works(
    rows: Rows, parsed: Parsed, cells: Mapping[str, Cells], known: Known | None, zone: tzinfo, today: date
) -> None:
    """Hold each row to the study's options. Works that are dated in the future are not in force yet."""
    if not rows.sheets:
        rows.notice("the file has not even a header. If that is a failed export, what is installed is not known.")
    time = parsed.times.pop("date").utc
    day = local_days(time, zone)
    parsed.days["date"] = np.where(time == NO_TIME, NO_TIME, day * DAY)
    if known:
        _read_options(rows, parsed, cells, known)
    if (future := (day > last_possible(today)) & ~rows.ignored).any():
        rows.ignored |= future
        rows.notice(
            f"{counted(int(future.sum()), 'row is', 'rows are')} dated in the future ({rows.places(future)}), so "
            "those options are not in force yet, and a plan may buy them again.",
            serious=True,
        )


def _read_options(rows: Rows, parsed: Parsed, cells: Mapping[str, Cells], known: Known) -> None:
    """What a choice may be depends on the name, and an option on both, so each different row is read on its own."""
    columns = ("name", "choice", "option")
    key = groups([distinct(cells[column])[0] for column in columns], np.arange(rows.count))
    _, examples = np.unique(key, return_index=True)
    found = [_option([cells[column][row].as_py() for column in columns], known) for row in examples.tolist()]
    for depth, column in enumerate(columns):
        codes, labels = pd.factorize(pd.Index([names[depth] if depth < len(names) else None for names, _ in found]))
        parsed.names[column] = Names(codes[key], list(labels), codes[key] < 0)
        rows.reject(codes[key] < 0, column, as_cells(why for _, why in found).take(key))
    renewals = np.array([tuple(names) in known.renewals for names, _ in found], bool)
    rows.reject(renewals[key], "option", RENEWAL)

    sites, names = parsed.names["site"], parsed.names["name"]
    strangers = np.zeros(rows.count, bool)
    for row in np.flatnonzero(~rows.faulty).tolist():
        site = sites.labels[sites.codes[row]]
        there = *known.site_equipment.get(site, ()), *known.site_roles.get(site, ())
        strangers[row] = names.labels[names.codes[row]] not in there
    rows.reject(strangers, "name", "the site has no such equipment or role")


def _option(words: Sequence[str], known: Known) -> tuple[list[str], str]:
    """A name, choice and option in the study's spelling, as far as they are known, and what is wrong with the next."""
    names: list[str] = []
    for noun, word in zip(("equipment or role", "choice", "option"), words, strict=True):
        choices = known.choices[names[0]] if names else {}
        proper = list(known.choices if not names else choices if len(names) == 1 else choices[names[1]])
        if (code := parse_names(as_cells([word]), proper).codes[0]) < 0:
            return names, f"{'unknown' if word.strip() else 'no'} {noun}{did_you_mean(word.strip()[:80], proper)}"
        names.append(proper[code])
    return names, ""
