"""Finding the columns whose headers are not known ones, from the words of each header and the values below it.

A guess never overrules what the user mapped. A column that the table can do without is taken only where it rejects no
row and changes little. Otherwise it is suggested, unless the layout is that of a draft, whose user sees every guess.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from ergatic.data.cells.arrays import NO_VALUE, Cells, Mask, among, as_mask
from ergatic.data.cells.names import id_keys, parse_names
from ergatic.data.cells.numbers import parse_numbers
from ergatic.data.layouts.headers import Layout, Match
from ergatic.data.layouts.kinds import FAILURE_COUNTS, FAILURE_LOG, OUTCOMES, Column
from ergatic.data.layouts.profiles import Profile
from ergatic.data.layouts.search import Search
from ergatic.data.layouts.signs import Likeness, fit
from ergatic.data.layouts.timing import find_times
from ergatic.data.layouts.words import is_stem, sense

_UNTRANSLATED = f"its codes must first be translated, under values, to {', '.join(OUTCOMES)}"
_FEW_OUTCOMES = 8
_FEW_NAMES = 30
_MOST_NAMES = {"equipment": 500, "site": 100}
_BY_OTHER_MEANS = ("id", "duration_hours", "duration_minutes")


def guess(layout: Layout, match: Match, columns: Sequence[Sequence[Cells]]) -> Match:
    """The match, with what can be added to it. `columns` has the cells at each position, sheet by sheet."""
    profiles = [Profile(i, header, columns[i]) for i, header in enumerate(match.header)]
    if not profiles or not profiles[0].count:
        return match
    if layout.kind != "failures" or (match.form == layout.forms[0] and not match.missing):
        return _search(layout, match, profiles).result()
    searches = {form[0]: _search(layout, layout.match_form(match.header, form), profiles) for form in layout.asked}
    counts, log = searches.get(FAILURE_COUNTS[0]), searches.get(FAILURE_LOG[0])
    if counts and (not log or _are_counts(counts, log)):
        return counts.result()
    assert log
    _mind_counts(log)
    if counts and log.refusal and (hint := counts.suggested.get("hours")) and hint.why:
        log.refusal += f". {hint.header[:60]} was not taken: {hint.why}"
    _mind_register(log)
    if counts and "start" not in log.places and not log.refusal and match.form == counts.known.form:
        return counts.result()
    return log.result()


def _search(layout: Layout, match: Match, profiles: Sequence[Profile]) -> Search:
    search = Search(layout, match, profiles)
    for name in ("asset_id", "site", "equipment", "role", "outcome"):
        if search.wants(name):
            _find_by_values(search, name)
    _part_kind_from_id(search)
    find_times(search)
    for column in sorted(match.form, key=lambda column: (column.holds != "id", not column.required)):
        if search.wants(column.name) and column.holds != "time" and column.name not in _BY_OTHER_MEANS:
            _find_by_words(search, column)
    if search.wants("outcome"):
        _mind_accidents(search)
    if layout.kind == "messages" and search.wants("count") and not search.result().missing:
        _mind_weights(search)
    if layout.kind == "assets":
        _mind_withdrawn(search)
    return search


def _part_kind_from_id(search: Search) -> None:
    """Where "Equipment" is over the units' ids, their kind is under another header, if any fits."""
    shared = "asset_id" in search.places and search.places.get("equipment") == search.places["asset_id"]
    if shared and "equipment" not in search.layout.headers and any(search.candidates("equipment")):
        del search.places["equipment"]


def _mind_withdrawn(search: Search) -> None:
    """Units that a register marks as scrapped would count as in service, and lower the rate."""
    for profile in search.free:
        if profile.sense.has("state") and len(pc.unique(profile.sample)) <= _FEW_NAMES:
            gone = [text for text in profile.names.labels[:100] if sense(text).has("removed")]
            if gone and "removed" not in search.places:
                why = (
                    f'units that it marks "{gone[0][:40]}" count as in service. Give each its removed day, or skip them'
                )
                search.suggest("state", profile, why, True)


def _proper(search: Search, name: str) -> Sequence[str]:
    """The only names that a column may hold, with the codes that stand for them; none if it may hold any."""
    proper = OUTCOMES if name == "outcome" else search.layout.names.get(name, ())
    return [*proper, *search.layout.values.get(name, ())] if len(proper) else ()


def _recognised(search: Search, name: str, cells: Cells) -> tuple[Mask, Mask]:
    """Which cells hold one of the column's proper names, and which are blank."""
    if name == "asset_id":
        keys = id_keys(cells)
        blank = among(keys, [""])
        return as_mask(pc.is_in(keys, search.layout.asset_keys)) & ~blank, blank
    names = parse_names(cells, _proper(search, name))
    return names.codes >= 0, names.blank | among(cells, NO_VALUE | {"unknown"}) & (names.codes < 0)


def _find_by_values(search: Search, name: str) -> None:
    """A column that holds the study's sites is the site, whatever its header."""
    if not _proper(search, name):
        return None
    # A header such as "Asset" usually means the kind of equipment, but may be over the register's ids.
    usual = name == "asset_id" and "equipment" in search.places and "equipment" not in search.layout.headers
    for profile in [*search.free, *([search.at("equipment")] if usual else [])]:
        signed = fit(search.layout.kind, name, profile.header) or (
            name == "asset_id" and profile.sense.any_of("equipment")
        )
        if not profile.filled or (not signed and (profile.holds_numbers or profile.holds_days)):
            continue
        if 2 * _recognised(search, name, profile.sample)[0].sum() <= profile.filled:
            continue
        if profile not in search.free:
            if not _recognised(search, "equipment", profile.sample)[0].any():
                del search.places["equipment"]
                return search.take(name, profile)
            continue
        known, blank = _recognised(search, name, profile.distinct)
        rest = "*" in search.layout.values.get(name, ())
        if search.needs(name) or np.where(blank, search.columns[name].blank and name != "asset_id", known | rest).all():
            return search.take(name, profile)
        search.suggest(name, profile, "some of its cells are blank or unknown, and their rows would be rejected", True)
    return None


def _find_by_words(search: Search, column: Column) -> None:
    name = column.name
    for found, profile in search.candidates(name):
        if not _could_be(column, profile):
            continue
        why = _doubt(search, column, found, profile)
        if column.holds == "number" and profile.sense.has("multiple"):
            search.suggest(
                name, profile, "its figures seem to be thousands or millions; write them in full first", True
            )
            continue
        if why is None or search.needs(name):
            return search.take(name, profile)
        # A mere hint is worth a word only where a missed column changes a rate, and no study's names speak against it.
        weighty = search.layout.kind in ("failures", "assets", "sites") and name not in ("asset_id", "region")
        if not found.doubtful or (weighty and (name == "outcome" or not _proper(search, name))):
            accidents = name == "outcome" and (profile.sense.has("accident") or _has_accidents(profile))
            search.suggest(
                name, profile, why, accidents or name == "hazard_limit" or (name == "count" and not found.doubtful)
            )
    return None


def _could_be(column: Column, profile: Profile) -> bool:
    if not profile.filled:
        return False
    if column.name in ("hours", "failures", "errors", "failed") and profile.sense.has("derived"):
        return False
    if column.name == "hours" and (
        profile.sense.has("distance") or (profile.sense.has("duration") and not profile.sense.any_of("service shift"))
    ):  # One word may say both, as Ausfallstunden does.
        return False
    if column.holds == "number":
        values = parse_numbers(profile.sample, column.unit).values
        read = values[~np.isnan(values)]
        numbering = column.name in ("failures", "count") and profile.is_serial and profile.sense.has("id")
        numbering |= column.name == "count" and profile.sense.only("id") and len(profile.distinct) == profile.count > 4
        whole = not column.whole or bool((read % 1 == 0).all()) or bool(parse_numbers(profile.sample).doubtful)
        return 2 * len(read) > profile.filled and whole and not numbering
    if column.name in ("site", "equipment", "role"):
        measured = (profile.numbers % 1 > 0).any() and profile.holds_numbers
        return not (profile.is_flag or measured or profile.holds_days)
    return not profile.holds_days


def _doubt(search: Search, column: Column, found: Likeness, profile: Profile) -> str | None:
    """Why a column that the table can do without should not be taken unasked: None if it should, or else any reason."""
    name, layout = column.name, search.layout
    if name == "outcome":
        return _UNTRANSLATED
    if _proper(search, name):
        translated = "*" in layout.values.get(name, ()) and not found.doubtful and not profile.names.blank.any()
        return None if translated else "its names are not those of the study"
    if name in _MOST_NAMES and layout.kind == "failures":
        count = len(profile.names.labels)
        few = count <= _FEW_NAMES and (profile.count < 20 or 2 * count <= profile.count)
        if count > _MOST_NAMES[name] or not (few or layout.draft):
            return f"each of its {count:,} names would get the whole window as its hours"
    if (
        name in _MOST_NAMES
        and layout.draft
        and profile.filled >= (0.8 if found.doubtful else 0.5) * len(profile.sample)
    ):
        return None
    if name == "asset_id" and layout.kind == "assets" and len(profile.distinct) == profile.count > 1:
        # "Asset" over names that all differ is the id, if another header says the kind.
        kinds = (other for _, other in search.candidates("equipment") if other is not profile)
        if "equipment" in search.places or any(kinds):
            return None
    if found.doubtful:
        return ""
    if column.holds == "number":
        numbers = parse_numbers(profile.distinct, column.unit)
        sound = (numbers.values >= 0) | (column.signed & ~np.isnan(numbers.values)) | (column.blank & numbers.blank)
        sound &= ~(column.whole & (numbers.values % 1 > 0))
        certain = not numbers.doubtful or column.unit == "money"
        return None if sound.all() and certain else "some of its cells cannot be read for certain"
    blanks = not column.blank and profile.names.blank.any()
    return "some of its cells are blank, and their rows would be rejected" if blanks else None


def _has_accidents(profile: Profile) -> bool:
    few = len(pc.unique(profile.sample)) <= _FEW_OUTCOMES
    return few and any(sense(text).has("accident") for text in profile.names.labels[:100])


def _mind_accidents(search: Search) -> None:
    """Accidents in a column that is passed over would all count as failures of unknown outcome."""
    for profile in search.free:
        if not profile.sense.any_of("text cause") and _has_accidents(profile):
            search.suggest("outcome", profile, f"it names accidents, but {_UNTRANSLATED}", True)


def _mind_weights(search: Search) -> None:
    """Where no pair of messages comes twice, the rows are hardly single messages."""
    sent, received = (search.at(name).sample.to_pylist() for name in ("sent", "received"))
    column = search.columns["count"]
    for profile in search.free if len({*zip(sent, received, strict=True)}) == len(sent) else ():
        if _could_be(column, profile) and not profile.is_serial:
            if profile.sense.has("count") and _doubt(search, column, Likeness(False, 0), profile) is None:
                return search.take("count", profile)
            search.suggest("count", profile, "each row counts as one message", True)
    return None


def _counting(profile: Profile) -> bool:
    """Whether a column's header says that it counts failures: "Breakdowns" does, but "Fault" and "Fault no" may not."""
    found = fit("failures", "failures", profile.header)
    counted = any("count" in word and "id" not in word for word in profile.sense.words)
    plural = counted or not is_stem(profile.header, "failure")
    return bool(found and not found.doubtful and plural and _could_be(FAILURE_COUNTS[0], profile))


def _are_counts(counts: Search, log: Search) -> bool:
    if counts.result().missing:
        return False
    if "start" not in log.places:
        return True
    clocks = log.at("start").times.clock
    stamped = len(clocks) > 2 and (clocks == clocks[0]).all()  # Each month may end at 23:59.
    timed = (log.at("start").has_clock and not stamped) or len(log.places["start"]) > 1
    return not timed and ("failures" in counts.layout.headers or _counting(counts.at("failures")))


def _mind_counts(log: Search) -> None:
    """Monthly totals with no hours beside them would pass for one failure a month."""
    for found, profile in log.candidates("failures"):
        counting = _counting(profile)
        bare = profile.sense.only("count total") and not profile.sense.has("id") and profile.holds_numbers
        if not (counting or bare) or (parse_numbers(profile.distinct).values == 1).all():
            continue
        unasked = "start" not in log.layout.headers and (log.layout.draft or "start" not in log.known.places)
        if counting and unasked and not found.doubtful:
            return log.refuse(
                "start",
                f"counts failures under {profile.header}, so a row is not one failure, but it has no hours in service "
                f"beside them. Add those, or say which header holds them with {log.layout.remedy('hours')}",
            )
        return log.suggest("failures", profile, "with no hours beside it, each row counts as one failure", True)
    return _mind_months(log)


def _mind_months(log: Search) -> None:
    """A row for each month, with whole numbers beside it, is no list of failures, whatever their headers."""
    if len(log.places.get("start", ())) != 1 or not log.at("start").sense.only("date") or log.at("start").has_clock:
        return None
    days = [
        order.astype("datetime64[D]") for order in (log.at("start").times.day_first, log.at("start").times.month_first)
    ]
    if not any(len(np.unique(day)) > 2 and (day == day.astype("datetime64[M]")).all() for day in days):
        return None
    for profile in log.free:
        other = profile.sense.any_of("id code duration delay cost unit") or profile.is_serial or profile.holds_years
        if not other and not profile.is_flag and _could_be(FAILURE_COUNTS[0], profile):
            why = "every row is dated the first of a month, yet counts as one failure. Counts need the columns"
            return log.suggest("failures", profile, f"{why} failures and hours, and a row for each equipment", True)
    return None


def _mind_register(log: Search) -> None:
    """A register has a row for each unit, and its dates are not those of failures."""
    if "start" in log.layout.headers or log.refusal:
        return
    if (
        "start" in log.places
        and (log.at("start").has_clock or "end" in log.places)
        and not log.at("start").sense.has("paperwork")
    ):
        return
    installed = [p for p in log.profiles if p.sense.has("installed") and (p.holds_days or p.holds_years)]
    eventful = any(p.sense.any_of("failure cause") and not p.sense.any_of("paperwork count") for p in log.profiles)
    if installed and ("start" not in log.places or ("start" not in log.known.places and not eventful)):
        log.refuse(
            "start",
            f"looks like an asset register, not a log of failures: {installed[0].header} says when each unit was "
            "installed, and nothing says when one failed. Give a register to init with --assets, or to a study as "
            f"data.assets. If it is a log, name the time of failure with {log.layout.remedy('start')}",
        )
