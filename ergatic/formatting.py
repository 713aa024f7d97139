"""Numbers as people read and type them. Only zero is ever shown as zero, and only one as one."""

import math
import re
import unicodedata
from decimal import Decimal

MISSING = "–"
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_CURRENCIES = (
    "eur euro euros usd gbp chf uah pln czk huf ron sek nok dkk cad aud nzd brl mxn inr jpy cny zar kzt грн zł kč kr fr"
)
_CURRENCY = rf"(?:[a-z]{{0,2}}\$|[€£¥₴₹₽₸]|(?:{'|'.join(_CURRENCIES.split())})\.?)"
_MULTIPLES = {
    word: power
    for power, words in {
        3: "k thousand tsd tys тис тыс",
        6: "m mn mio mln million millions millionen millones milhões miljoen млн",
        9: "bn billion mrd mld млрд",
    }.items()
    for word in words.split()
}
_AMOUNT = re.compile(
    rf"(?P<sign>[-+]?){_CURRENCY}? ?(?P<digits>[-+]?[.,]?[0-9][0-9.,' ]*?(?:e[-+]?[0-9]{{1,2}})?)(?:[.,]--?)? ?"
    rf"(?:(?P<multiple>{'|'.join(_MULTIPLES)})\.?)? ?{_CURRENCY}?"
)
_GROUPED = r"[1-9]\d{0,2}(?P<gap>[.,' ])\d{3}(?:(?P=gap)\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}"
_DIGITS = re.compile(rf"(?P<whole>{_GROUPED}|\d*)(?:(?P<mark>[.,])(?P<part>\d*))?(?P<power>e[-+]?\d+)?")


def number(value: float | None, digits: int = 3) -> str:
    """`digits` significant digits, or all whole ones: 3.2e-9, 0.0325, 12.5, 48,878."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    if not 1e-3 <= abs(value) < 1e9:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{_trimmed(mantissa)}e{int(exponent)}"
    return _trimmed(f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}")


def probability(value: float | None, digits: int = 3) -> str:
    """Like `number`, but close to one it keeps enough digits to show the shortfall: 0.9999201."""
    if value is None or not 0.9 < value < 1:
        return number(value, digits)
    return _trimmed(f"{value:.{min(digits - 1 - math.floor(math.log10(1 - value)), 16)}f}")


def percent(share: float | None) -> str:
    """A share in per cent: 83%, 0.04%, 99.97%."""
    if share is None:
        return MISSING
    if 0.99 < share < 1:
        return f"{share * 100:.{min(-math.floor(math.log10(100 * (1 - share))), 14)}f}%"
    return f"{number(share * 100, 2)}%"


def money(value: float | None, currency: str = "") -> str:
    """Whole units from 100 upwards, and the currency after them."""
    if value is None:
        return MISSING
    return f"{f'{value:,.0f}' if abs(value) >= 100 else number(value)} {currency}".rstrip()


def parse_money(text: str) -> float:
    """An amount as people type it: 400000, 400 000, 400.000, €400,000.50, 400k or 0,4 Mio. Else a ValueError.

    Money has no thousandths, so a lone mark before three digits parts the thousands. Before a multiple it could be
    either, as in 1.250m, and is refused.
    """
    plain = " ".join(unicodedata.normalize("NFKC", text[:100]).casefold().replace("’", "'").replace("−", "-").split())
    amount = _AMOUNT.fullmatch(plain) if len(text) <= 100 else None
    digits = amount and _DIGITS.fullmatch(amount["digits"].lstrip("+-"))
    if not amount or not digits or (digits["mark"] and digits["mark"] == digits["gap"]):
        raise ValueError(f'"{printable(text[:40])}" is not an amount of money; write it as 400000, 400 000 or 400k')
    if (
        (amount["multiple"] or digits["power"])
        and re.fullmatch(r"\d+[.,]\d{3}", digits["whole"])
        and not digits["mark"]
    ):
        if digits["power"]:
            return float(amount["sign"] + amount["digits"].replace(",", "."))
        raise ValueError(f'"{printable(text)}" can be read in two ways; write the amount in full, such as 1250000')
    value = Decimal(f"0{re.sub('[^0-9]', '', digits['whole'])}.{digits['part'] or 0}{digits['power'] or ''}")
    value = value.scaleb(_MULTIPLES.get(amount["multiple"], 0))
    return float(-value if "-" in (amount["sign"], amount["digits"][0]) else value)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def printable(text: str) -> str:
    """Users' text with the control characters that would drive a terminal replaced."""
    return _CONTROLS.sub("\ufffd", text)


def _trimmed(digits: str) -> str:
    return digits.rstrip("0").rstrip(".") if "." in digits else digits
