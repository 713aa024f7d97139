"""What each kind of table asks of its rows, beyond the type of each column."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow.compute as pc

from ergatic.config.schema import NEVER
from ergatic.config.sources import Source
from ergatic.data.cells.arrays import Cells, Mask, among, as_cells, as_mask, matching
from ergatic.data.cells.names import Names, name_key, parse_names
from ergatic.data.cells.numbers import parse_numbers
from ergatic.data.columns import reject_blank, reject_strangers, reject_unknown
from ergatic.data.files.raw import MOST_ROWS
from ergatic.data.rows import Rows
from ergatic.data.table import Known
from ergatic.errors import InputError, listed
from ergatic.models.spec import Array


def settle_exposure(rows: Rows, events: str, numbers: dict[str, tuple[Array, Mask]]) -> None:
    """Rows with no hours: nothing happened in them, or they cannot be right.

    A unit that failed as it was started has failures in a period with no running hours, and they count in the sum.
    """
    (hours, no_hours), (counts, no_count) = numbers["hours"], numbers[events]
    idle = (no_hours | (hours == 0)) & (no_count | (counts == 0)) & ~rows.overfull
    if idle.any():  # Where a look-up failed, it is not known that nothing happened.
        reject_failed_formulas(rows, ["hours", events])
        idle &= ~(_has_failed(rows, "hours") | _has_failed(rows, events))
    rows.ignored |= idle
    if events == "errors":
        rows.reject((hours == 0) & (counts > 0), "hours", "errors in no hours")
    for span in rows.spans:
        at = np.flatnonzero(~rows.not_data[span]) + span.start
        for row, others, side in ((at[-1], at[:-1], "above"), (at[0], at[1:], "below")) if len(at) > 3 else ():
            own, sums = np.array([hours[row], counts[row]]), (np.nansum(hours[others]), np.nansum(counts[others]))
            # Subtotals among the others double their sums.
            doubled = len(at) > 4 and own.all() and np.allclose(sums, 2 * own)
            if not rows.ignored[row] and own.any() and (np.allclose(sums, own) or doubled):
                what = f"the sum of those {side}{', without their subtotals' * bool(doubled)}"
                rows.notice(f"the row at {rows.place(row)} is {what}. If it is a total, delete it.", True)


def settle_lifetimes(rows: Rows, numbers: dict[str, Array]) -> None:
    """A unit is watched from its entry to its age. One that was watched for no time, and did not fail, says nothing."""
    age, failed = numbers["age"], numbers["failed"]
    entry = np.nan_to_num(numbers.get("entry", np.zeros(rows.count)))
    if "entry" in numbers:
        numbers["entry"] = entry
    rows.reject((failed != 0) & (failed != 1), "failed", "must be 1 or 0, yes or no")
    rows.reject(entry > age, "entry", "the entry is after the age")
    rows.reject((entry == age) & (failed == 1), "age", "a failure in no time; give the age more exactly")
    rows.ignored |= (entry == age) & ~rows.faulty
    if "count" in numbers:
        count = numbers["count"] = np.nan_to_num(numbers["count"], nan=1)
        rows.ignored |= (count == 0) & ~rows.overfull
        if count[rows.used].sum() > MOST_ROWS:
            raise InputError(f"the counts add up to more than {MOST_ROWS:,} units, the limit; check that column")


def reject_failed_formulas(rows: Rows, columns: Iterable[str]) -> None:
    """Where a blank says nothing, the #N/A of a failed look-up must not pass for one."""
    for column in columns:
        rows.reject(_has_failed(rows, column), column, "a formula has failed here; mend it, or leave the cell empty")


def _has_failed(rows: Rows, column: str) -> Mask:
    return matching(rows.cells(column), r"(?i)^\s*(#(n/?[advb]|н/д|i/t|brak|n/dostępne|n/a n/a|\S+[!?])|err:5\d\d)\s*$")


def says_never(cells: Cells) -> Mask:
    return among(cells, [NEVER, "inf", "∞"])


def settle_shares(rows: Rows, shares: Array, cells: Cells) -> None:
    """A column whose plain numbers are mostly above 1 is in per cent."""
    plain = np.array(["%" not in text for text in cells.to_pylist()], bool) & (shares > 0)
    if 2 * (shares[plain] > 1).sum() > plain.sum():
        shares[plain] /= 100
        rows.notice("share_of_shift is mostly above 1, so it was read as per cent.")
    rows.reject(shares > 1, "share_of_shift", "more than the whole shift")


def settle_scores(rows: Rows, scores: Array, cells: Cells, cuts: Sequence[float]) -> None:
    """A spreadsheet shows 52% and holds 0.52, so scores are brought to the scale of the cuts."""
    marked = as_mask(pc.match_substring(cells, "%"))
    plain = ~marked & ~np.isnan(scores)
    if max(cuts) <= 1:
        scores[marked] = np.round(scores[marked] / 100, 12)
    elif min(cuts) > 1 and plain.any() and scores[plain].max() <= 1 and (scores[plain] % 1 > 0).any():
        scores[plain] = np.round(scores[plain] * 100, 10)
        rows.notice("no score is above 1 and every cut is, so the scores were read as shares: 0.52 is 52.")


def read_levels(rows: Rows, source: Source, scores: Array | None, cells: Cells) -> Names:
    """Each assessment's level, among levels that are in order, lowest first."""
    if scores is not None and source.cuts:
        labels = source.levels or [str(i + 1) for i in range(len(source.cuts) + 1)]
        return Names(np.searchsorted(source.cuts, scores, side="right"), labels, np.isnan(scores))
    names = parse_names(cells, source.levels)
    reject_blank(rows, "level", names.blank)
    values = parse_numbers(cells).values
    numeric = ~np.isnan(values)
    if source.levels:
        for i, value in enumerate(parse_numbers(as_cells(source.levels)).values):
            names.codes[(names.codes < 0) & (values == value)] = i
        reject_unknown(rows, "level", cells, (names.codes < 0) & ~names.blank, source.levels)
        return names
    if 4 * (~numeric & rows.used).sum() > rows.used.sum():
        raise InputError(
            f"the order of the levels {listed(names.labels, 12)} is not known; list them, lowest first, with --levels "
            "(in a study, levels)"
        )
    rows.reject(~numeric, "level", "not a number, as the other levels are; list them all under levels")
    order = np.unique(values[rows.used])
    codes = np.where(np.isin(values, order), np.searchsorted(order, values), -1)
    return Names(codes, [f"{value:.15g}" for value in order], names.blank)


def known_states(rows: Rows, cells: Cells, names: dict[str, Names], known: Known) -> Names:
    """States in the study's spelling. One that the row's equipment does not have rejects the row."""
    proper = list(dict.fromkeys(state for states in known.states.values() for state in states))
    states = parse_names(cells, proper, typed_blanks=False)
    reject_unknown(rows, "state", cells, (states.codes < 0) & ~states.blank, proper)
    has = {}
    for equipment in known.equipment:
        own = {name_key(state) for state in known.states.get(equipment, ())}
        has[equipment] = [state for state in proper if name_key(state) in own]
    reject_strangers(rows, names | {"state": states}, "equipment", "state", has)
    return states
