"""Numbers as people read them. Only zero is ever shown as zero, and only one as one."""

import math
import re

MISSING = "–"
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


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


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def printable(text: str) -> str:
    """Users' text with the control characters that would drive a terminal replaced."""
    return _CONTROLS.sub("\ufffd", text)


def _trimmed(digits: str) -> str:
    return digits.rstrip("0").rstrip(".") if "." in digits else digits
