"""Lengths of time as they are written: 90 min, 1h 30m, 1 год 30 хв, 1:30, 2 days 01:30:00, PT1H30M."""

import math
import re
from datetime import date
from typing import Final

SECONDS: Final = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
_NAMES = {
    "seconds": "s sec secs second seconds sek sekunde sekunden seconde secondes seconden sekund seg segundos с сек",
    "minutes": "m mn min mins minute minutes minuten minuut minut minuta minuty minuto minutos м хв хвилин хвилина "
    "хвилини мин минут минута минуты",
    "hours": "h hr hrs hs hour hours std stunde stunden heure heures g godz godzin godzina godziny hora horas u uur "
    "uren г год годин година години ч час часа часов",
    "days": "d day days t tag tage tagen j jour jours dzień dni día días dia dias dag dagen д дн день дні днів "
    "дня дней доба доби діб сут сутки суток",
    "weeks": "w wk wks week weeks woche wochen semaine semaines tydzień tygodnie semana semanas weken тиж тижні нед",
}
_UNITS = {name: SECONDS[unit] for unit, names in _NAMES.items() for name in names.split()}
_AMOUNT = r"[0-9]+(?:[.,][0-9]+)?"
_ONE = re.compile(r"([-+]?[0-9.,][0-9.,'’ ]*?(?:e[-+]?[0-9]+)?) ?([^\W\d_]+)\.?")
_PART = re.compile(rf"({_AMOUNT}) ?([^\W\d_]+)\.?(?:[ ,:]| ?(?:and|und|et|en|i|y|e|і|и) )*")
_CLOCK = re.compile(r"(?:([0-9]+)[ .:](?=[0-9]+:[0-9]+:))?([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?")
_ISO = re.compile(rf"p(?:({_AMOUNT})w)?(?:({_AMOUNT})d)?(?:t(?:({_AMOUNT})h)?(?:({_AMOUNT})m)?(?:({_AMOUNT})s)?)?")
_EARLY_DAY = re.compile(r"(?:(1899|190[04])-([0-9]{2})-([0-9]{2})|([0-9]{2})\.([0-9]{2})\.(1899|190[04]))(?:[ t](.+))?")


def split_unit(text: str) -> tuple[str, int | None]:
    """One number and the seconds in its unit; or else the whole text, and None."""
    found = _ONE.fullmatch(text)
    return (found[1], _UNITS[found[2]]) if found and found[2] in _UNITS else (text, None)


def parse_length(text: str, short_clock: bool) -> float:
    """Seconds, or NaN. The text is in lower case. Without `short_clock`, 1:30 might be minutes, and is not read."""
    if text[:1] == "-" and text[1:2] != "-":
        return -parse_length(text[1:], short_clock)
    if (iso := _ISO.fullmatch(text)) and any(iso.groups()):
        return sum(_amount(part) * size for part, size in zip(iso.groups(), reversed(SECONDS.values()), strict=True))
    if early := _EARLY_DAY.fullmatch(text):
        return _days_counted(early) * SECONDS["days"] + _clock(early[7] or "0:00", True)
    seconds, last, at = 0.0, math.inf, 0
    while part := _PART.match(text, at):
        size = _UNITS.get(part[2], math.inf)
        if size >= last or re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", part[1]):
            return math.nan
        seconds, last, at = seconds + _amount(part[1]) * size, size, part.end()
    rest = text[at:]
    if at and not rest:
        return seconds
    if last == SECONDS["hours"] and re.fullmatch(r"[0-5][0-9]", rest):  # 1h30
        return seconds + int(rest) * 60
    clock, _, unit = rest.partition(" ")
    if _UNITS.get(unit.rstrip(".")) == SECONDS["hours"]:  # 1:30 h
        rest, short_clock = clock, True
    return seconds + _clock(rest, short_clock or at > 0) if last > SECONDS["hours"] else math.nan


def _amount(text: str | None) -> float:
    return float((text or "0").replace(",", "."))


def _clock(text: str, short: bool) -> float:
    if not (found := _CLOCK.fullmatch(text)) or not (short or found[4]):
        return math.nan
    days, hours, minutes, seconds = map(_amount, found.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _days_counted(early: re.Match[str]) -> float:
    """A spreadsheet shows 26 hours as a time on the first days of its calendar, which has a 29 February 1900."""
    try:
        day = date(*map(int, early.group(1, 2, 3) if early[1] else early.group(6, 5, 4)))
    except ValueError:
        return math.nan
    if day.year == 1904:
        return (day - date(1904, 1, 1)).days
    days = (day - date(1899, 12, 31)).days
    return max(days, 0) + (days >= 60) if days >= -1 else math.nan
