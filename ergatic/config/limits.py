"""Yearly amounts, caps and the costs that sites share, as the user writes them."""

from collections.abc import Sequence
from typing import Annotated, Final, TypeAlias

from pydantic import BeforeValidator, Field, PlainValidator, field_validator

from ergatic.models.spec import Number, Range, Spec

CAPPED: Final = ("capital", "yearly", "hazard_rate")
"""What a cap can be of, beside the resources that options use."""

_AMOUNT: Final = Range("", uncertain=False)
YEAR: Final = Range("", high=9999, whole=True, uncertain=False)


def successive_years(years: Sequence[int]) -> None:
    """Raises ValueError unless these sorted years follow one another."""
    if not years:
        raise ValueError("names no year; give an amount, or one for each year, such as {2027: 50000, 2028: 40000}")
    for expected, year in enumerate(years, years[0]):
        if year != expected:
            fault = f"skips {expected}; give it, as 0 if need be" if year > expected else f"has {year} twice; keep one"
            raise ValueError(fault)


def _amount_or_yearly(given: object) -> float | dict[int, float]:
    if not isinstance(given, dict):
        return float(_AMOUNT.check(given))
    amounts: list[tuple[int, float]] = []
    for year, amount in given.items():
        if not str(year).strip().isdecimal() or not YEAR.holds(int(year)):
            raise ValueError(f"{str(year)[:60]} is no year; write it as {{2027: 50000, 2028: 40000}}")
        if amount is None and amounts:
            raise ValueError(f"{year} has no amount; give one, with no thousands separator")
        try:
            amounts.append((int(year), float(_AMOUNT.check(amount))))
        except ValueError as error:
            raise ValueError(f"the amount for {year} {error}") from None
    successive_years(sorted(year for year, _ in amounts))
    return dict(sorted(amounts))


def region_key(region: str | None) -> str | None:
    """A spreadsheet may spell one region in several ways, and no site may slip out of a cap for that."""
    return region and region.strip().casefold()


def _as_list(given: object) -> object:
    return [given] if isinstance(given, str | int | float) else given


Life: TypeAlias = Annotated[float, Range("years", high=1000, above_low=True, uncertain=False)]
Names: TypeAlias = Annotated[list[str], BeforeValidator(_as_list, json_schema_input_type=list[str] | str)]
Yearly: TypeAlias = Annotated[
    float | dict[int, float], PlainValidator(_amount_or_yearly, json_schema_input_type=Number | dict[str, Number])
]


class Cap(Spec):
    """A limit on what is bought, or on the hazard, over the whole network or a part of it."""

    of: str
    """`capital`, `yearly`, `hazard_rate`, or a resource that options name in `uses`."""
    most: Yearly
    """For the whole programme, or for each of its years."""
    region: Names = Field(default_factory=list)
    """Only the sites of this region, or of these."""
    sites: Names = Field(default_factory=list)
    """Only these sites."""
    kinds: Names = Field(default_factory=list, alias="for")
    """Only these kinds of equipment or roles."""

    @field_validator("region", "sites", "kinds")
    @classmethod
    def _some(cls, names: list[str]) -> list[str]:
        if not names:
            raise ValueError("is empty; name at least one, or remove the key")
        return names

    def covers(self, site: str, region: str | None, kind: str | None = None) -> bool:
        """Whether a site, or a kind at that site, passes all of the filters."""
        in_region = not self.region or region_key(region) in map(region_key, self.region)
        here = in_region and (not self.sites or site in self.sites)
        return here and (kind is None or not self.kinds or kind in self.kinds)


class SharedCost(Spec):
    """Paid once for the whole network, if any option that needs it is bought."""

    capital: Number = 0.0
    yearly: Number = 0.0
    years: Life | None = None
    """Its own life, in place of `economics.years`."""
