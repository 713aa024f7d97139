"""Finding when a row's event began, when it ended and how long it took."""

import numpy as np

from ergatic.data.cells.arrays import matching
from ergatic.data.cells.dates import NEVER, NO_BOUND, YEAR_OR_MONTH, Form
from ergatic.data.cells.numbers import parse_numbers
from ergatic.data.cells.times import parse_times
from ergatic.data.layouts.profiles import Profile
from ergatic.data.layouts.search import Search
from ergatic.data.layouts.signs import fit
from ergatic.data.layouts.words import sense, words_of

_LENGTHS = ("duration_hours", "duration_minutes")
_NO_DATES = (Form.UNREADABLE, Form.NO_DAY)


def find_times(search: Search) -> None:
    """Every column of times that the form has, and the length of a repair."""
    for name in ("start", "time"):
        if search.wants(name):
            _find_event(search, name)
        _complete(search, name)
    for name in ("installed", "removed", "date"):
        if search.wants(name):
            _find_day(search, name)
    _mind_other_days(search)
    if "start" not in search.places:
        return
    # What is known of a repair by its header is not second-guessed, unless it is blank or only a day.
    given = {"end", *_LENGTHS} & search.layout.headers.keys()
    measured = any(search.at(name).filled for name in _LENGTHS if name in search.places)
    unknown = not (given or measured or "end" in search.places)
    if unknown and search.wants("end"):
        _find_end(search)
    _complete(search, "end")
    rough = "end" in search.places and not (_is_timed(search, "start") and _is_timed(search, "end"))
    if unknown or (rough and not measured and given <= {"end"}):
        _find_length(search, rough, take=not given)
    if unknown and search.wants("end") and not {"end", *_LENGTHS} & {*search.places, *search.suggested}:
        _mind_later_times(search)


def _is_timed(search: Search, name: str) -> bool:
    return len(search.places[name]) > 1 or search.at(name).has_clock or search.at(name).holds_clocks


def _mind_other_days(search: Search) -> None:
    """In a register, days under a header that is not understood may be those that bound a unit's service."""
    named = {hint.header for hint in search.suggested.values()}
    others = (p for p in search.free if p.header not in named and not p.sense.any_of("paperwork planned failure"))
    dated = (profile for profile in others if profile.holds_days and not profile.sense.any_of("installed removed"))
    for name in ("installed", "removed"):
        if search.wants(name) and name not in search.suggested and (profile := next(dated, None)):
            search.suggest(name, profile, "")


def _mind_later_times(search: Search) -> None:
    """Times that follow the start, under a header that is not understood, may be the end."""
    start, timed = search.at("start"), _is_timed(search, "start")
    for profile in search.free:
        if not profile.sense.any_of("paperwork planned start text") and (
            profile.follows(start) and not start.follows(profile)
            if profile.holds_days
            else timed and profile.holds_clocks
        ):
            return search.suggest("end", profile, "")
    return None


def _find_event(search: Search, name: str) -> None:
    """The time of the event itself: not its end, nor when it was reported, nor when its unit was installed."""
    dated = [profile for profile in search.free if profile.holds_days]
    others = "end planned installed removed"
    events = [p for p in dated if fit(search.layout.kind, name, p.header) or not p.sense.any_of(others)]

    def doubt(profile: Profile) -> tuple[bool, ...]:
        said = profile.sense
        late = said.any_of(others) and not said.has("start")  # One word may say both, as Enddatum does.
        return late, said.any_of("paperwork duration"), not said.has("start"), not said.has("failure")

    switches = [a for a in dated if any(_are_switches(a, b) for b in dated)]
    best = switches or [profile for profile in events if doubt(profile) == min(map(doubt, events))]
    if best:
        best = [profile for profile in best if profile.has_clock] or best
        search.take(name, next((a for a in best if all(b.follows(a) for b in best)), best[0]))
    elif name == "start" and (timed := [p for p in search.free if p.holds_clocks and p.sense.has("start")]):
        search.suggest(name, timed[0], "it holds only times of day, and no column of days goes with it")


def _are_switches(a: Profile, b: Profile) -> bool:
    """Such as time_off and time_on, of which either may be the start."""
    same = a.sense.only("switch date time") and b.sense.only("switch date time")
    differing = {*words_of(a.header)} ^ {*words_of(b.header)}
    same |= len(differing) == 2 and all(sense(word).has("switch") for word in differing)
    return (
        a is not b and same and all(p.sense.has("switch") and not p.sense.any_of("paperwork planned") for p in (a, b))
    )


def _find_day(search: Search, name: str) -> None:
    for found, profile in search.candidates(name):
        if not (profile.holds_days or (name != "date" and (profile.holds_years or not profile.filled))):
            continue
        times = parse_times(profile.distinct)
        read = np.maximum(times.day_first, times.month_first) != NEVER
        if name != "date":
            read |= times.blank | matching(profile.distinct, rf"{YEAR_OR_MONTH}|{NO_BOUND}")
        if search.needs(name) or (read.all() and profile.shows_order and not found.doubtful):
            return search.take(name, profile)
        why = "" if found.doubtful else "some of its dates cannot be read for certain"
        search.suggest(name, profile, why, serious=name == "removed" and profile.filled > 0)
    return None


def _complete(search: Search, name: str) -> None:
    """Give a time of day its day, or a day its time of day."""
    if len(search.places.get(name, ())) != 1 or name in search.layout.headers:
        return
    own = search.at(name)
    mine, other = ("end", "start") if name == "end" else ("start", "end")

    def partners(profiles: list[Profile]) -> list[Profile]:
        """Those that say the same of themselves first, then the nearest."""
        fitting = [p for p in profiles if not p.sense.any_of(f"{other} planned installed")]
        fitting = [p for p in fitting if own.sense.has("paperwork") or not p.sense.has("paperwork")]
        fitting = [p for p in fitting if p.sense.has(mine) or name != "end" or abs(p.position - own.position) == 1]
        return sorted(fitting, key=lambda p: (not p.sense.has(mine), abs(p.position - own.position - 0.1)))

    if own.holds_days and not own.has_clock:
        near = [p for p in search.free if p.sense.any_of(f"{mine} time") or p.position == own.position + 1]
        clocks = [p for p in partners(near) if p.holds_clocks or (_are_halves(own, p) and p.looks_like_clocks)]
        if clocks := [p for p in clocks if not any(_are_switches(q, p) for q in near if q.position < p.position)]:
            search.take(name, own, clocks[0])
    elif not own.holds_days and own.holds_clocks:
        days = [p for p in partners(search.free) if p.holds_days and not p.has_clock]
        search.take(name, *days[:1], own)


def _are_halves(day: Profile, clock: Profile) -> bool:
    """Such as "Repair date" and "Repair time", which alone would be a length."""
    differing = {*words_of(day.header)} ^ {*words_of(clock.header)}
    return clock.position == day.position + 1 and all(sense(word).only("date time") for word in differing)


def _find_end(search: Search) -> None:
    start = search.at("start")
    timed = start.has_clock or len(search.places["start"]) > 1
    twins = [p for p in search.free if _are_switches(start, p) or _are_switches(search.at("start", -1), p)]
    signed = [profile for _, profile in search.candidates("end")]
    for profile in sorted([*signed, *twins], key=lambda p: (p.sense.has("paperwork"), not p.holds_days)):
        if profile.holds_days and profile.follows(start):
            if profile.sense.has("paperwork") and not start.sense.has("paperwork"):
                search.suggest("end", profile, "it may tell of the record, and not of the repair")
            elif (
                profile.shows_order or not start.shows_order or {*profile.times.form} <= {*start.times.form, *_NO_DATES}
            ):
                return search.take("end", profile)
            search.suggest("end", profile, "its dates do not show whether the day or the month is first")
        elif profile.holds_days:
            search.suggest("end", profile, f"it often comes before {start.header}, which was read as the start")
        elif timed and profile.holds_clocks:
            return search.take("end", profile)
    return None


def _find_length(search: Search, rough: bool, take: bool) -> None:
    """Its unit must be in its header or in its cells. It may be in two columns, of hours and of minutes."""
    taken = None
    for found, profile in search.candidates("duration_hours"):
        units = [unit for unit in ("hours", "minutes", "seconds", "days") if profile.sense.has(unit)]
        name = "duration_minutes" if units == ["minutes"] else "duration_hours"
        numbers = parse_numbers(profile.sample, "hours")
        read = ~np.isnan(numbers.values)
        if not search.wants(name) or profile.holds_days:
            continue
        if 2 * read.sum() <= profile.filled:
            if not found.doubtful and "end" not in search.places and matching(profile.sample, r"\d").any():
                search.suggest(name, profile, "most of its cells cannot be read as a length of time")
            continue
        if not found.doubtful and not profile.sense.has("duration") and profile.holds_clocks:  # End time (hh:mm)
            continue
        clock = units == ["hours", "minutes"]
        spelt = matching(profile.sample.filter(read), r"\pL|:" if clock else r"\pL|:.*:").all()
        if taken is not None:
            if units == [name.removeprefix("duration_")] and not found.doubtful and abs(profile.position - taken) == 1:
                search.take(name, profile)
            continue
        if len(units) != 1 and not spelt:
            why = "it gives no unit, so it may also be duration_minutes"
        elif found.doubtful:
            why = ""
        elif numbers.doubtful and not numbers.marks:
            why = "its decimal mark is not certain"
        elif not take:
            why = "the end that was given holds only days"
        else:
            search.take("duration_hours" if spelt else name, profile)
            taken = profile.position
            continue
        if rough or "end" not in search.places:
            search.suggest(name, profile, why)
