"""The day in one cell, however it is spelt."""

import re
from datetime import date
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from ergatic.config.sources import FIRST_YEAR, LAST_YEAR


class Form(IntEnum):
    UNREADABLE = 0
    NO_DAY = 1
    CERTAIN = 2
    SERIAL = 3
    """A spreadsheet's count of days."""
    UNIX = 4
    """A count of seconds since 1970."""
    DOTTED = 5
    EITHER = 6
    """03/04/2024: the column must tell the order."""
    SHORT = 7
    """24-03-04: even the place of the year is open."""


NEVER = -(10**6)
"""In place of a day that does not exist."""
YEAR_OR_MONTH = r"^\s*(?:(?:0?[1-9]|1[0-2])[./-])?(?:1[89]|2[01])\d\d(?:[.,]0+|-0[1-9]|-1[0-2])?\s*$"
NO_BOUND = (
    r"^[\s0./:-]+$|9999|2999|1899|^\s*(1900.0?1.0?[01]|0?[01].0?1.1900)\b|^\s*(-?infinity|2958465)\s*$"
    r"|^\s*((0001|1753|[3-9]\d{3}).(01.01|12.31)|(0?1.0?1|31.12|12.31).(0001|1753|[3-9]\d{3}))"
)
"""How databases and spreadsheets write a day that is not known, or has not come."""
_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_OF_EPOCH = 25569


class DayText(NamedTuple):
    """Days since 1970 under each order of day and month."""

    form: Form
    day_first: int = NEVER
    month_first: int = NEVER
    fraction: float = 0.0
    """The time of day that a serial number holds, in days."""


_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "jänner fevrier mrt avr maj jun jul aout sept okt nov dec",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "січня лютого березня квітня травня червня липня серпня вересня жовтня листопада грудня",
    "січень лютий березень квітень травень червень липень серпень вересень жовтень листопад грудень",
    "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień",
    "jän feb mrz apr mag giu lug ago set ott nov dez",
)
_FILLERS = (
    "monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri sat sun "
    "montag dienstag mittwoch donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche "
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag lunes martes miércoles jueves viernes sábado domingo "
    "segunda terça quarta quinta sexta feira poniedziałek wtorek środa czwartek piątek sobota niedziela "
    "понеділок вівторок середа четвер субота неділя mo di mi do fr sa so ma wo vr za zo пн вт ср чт пт сб нд вс "
    "pn wt śr czw pt sob "
    "st nd rd th er of at de à um om t a las às o r godz uur г р года року в о 年 月 日"
)
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_PASSED_OVER = frozenset(_FILLERS.split())


@lru_cache(maxsize=1000)
def _month(word: str) -> int:
    """The month whose names start so, or 0."""
    months = {i for names in _MONTH_NAMES for i, name in enumerate(names.split(), 1) if name.startswith(word)}
    return months.pop() if len(months) == 1 and len(word) >= 3 else 0


def parse_day(text: str) -> DayText:
    text = text.strip(" ,'").casefold()
    if not text or text in ("1899-12-30", "1899-12-31", "1900-01-01"):  # Spreadsheets put a bare time on these.
        return DayText(Form.NO_DAY)
    if re.fullmatch(r"[2-7][0-9]{4}([.,][0-9]+)?", text):
        days, fraction = divmod(float(text.replace(",", ".")) - _SERIAL_OF_EPOCH, 1)
        return DayText(Form.SERIAL, int(days), int(days), fraction)
    if re.fullmatch(r"(19|20|21)[0-9]{6}", text):
        return _certain(text[:4], text[4:6], text[6:])
    if len(text) > 60 or re.search(r"[^\w\s,./-]", text):
        return DayText(Form.UNREADABLE)
    numbers = re.findall(r"[0-9]+", text)
    months = [_month(word) for word in re.findall(r"[^\W\d_]+", text) if word not in _PASSED_OVER]
    if len(months) == 1 and not months[0] and (roman := re.search(r"\d[ ./-]+([ivx]+)[ ./-]+\d", text)):
        months = [_ROMAN.index(roman[1]) + 1 if roman[1] in _ROMAN else 0]
    if len(months) == 1 and months[0] and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _certain(year, str(months[0]), day)
    if months or len(numbers) != 3:
        return DayText(Form.UNREADABLE)
    first, second, third = numbers
    if len(first) > 2:
        return _certain(first, second, third)
    form = Form.DOTTED if "." in text.rstrip(".") else Form.SHORT if "-" in text and len(third) == 2 else Form.EITHER
    return DayText(form, _days(third, second, first), _days(third, first, second))


def _certain(year: str, month: str, day: str) -> DayText:
    days = _days(year, month, day)
    return DayText(Form.CERTAIN, days, days)


def _days(year: str, month: str, day: str) -> int:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return NEVER
    full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    try:
        return date(full, int(month), int(day)).toordinal() - _EPOCH if FIRST_YEAR <= full <= LAST_YEAR else NEVER
    except ValueError:
        return NEVER
