"""The values that one parameter may take: a number in its range, a prior, or the word `estimate`."""

import math
from dataclasses import dataclass
from typing import Any, Final, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import core_schema

Array: TypeAlias = NDArray[np.float64]
Value: TypeAlias = float | Array
"""What a formula takes: one number, or one for each member of a batch."""

ESTIMATE: Final = "estimate"
_LEAST: Final = 1e-30
"""The least figure that counts as above 0, so that no reciprocal overflows."""


@dataclass(frozen=True)
class LognormalPrior:
    """A rate or time with mean `prior`, whose 95th percentile is `error_factor` times its median."""

    prior: float
    error_factor: float

    @property
    def sigma(self) -> float:
        return math.log(self.error_factor) / 1.645


@dataclass(frozen=True)
class BetaPrior:
    """A share with mean `prior`, worth `weight` observations."""

    prior: float
    weight: float


Prior: TypeAlias = LognormalPrior | BetaPrior


@dataclass(frozen=True)
class Range:
    """The values that a parameter may take. In an `Annotated` type it checks the field and describes it."""

    unit: str
    low: float = 0.0
    high: float = 1e30
    above_low: bool = False
    whole: bool = False
    uncertain: bool = True
    """Whether a prior or the word `estimate` may stand for the number."""

    def holds(self, value: Any) -> Any:
        """Whether a number, or each of an array's, is in range."""
        inside = (value >= (self.low + _LEAST if self.above_low else self.low)) & (value <= self.high)
        return inside & (value % 1 == 0) if self.whole else inside

    @property
    def wording(self) -> str:
        noun = "a whole number" if self.whole else "a number"
        start = f"above {self.low:g}" if self.above_low else f"from {self.low:g}"
        return f"{noun} {start} up to {self.high:g}" if self.high < 1e30 else f"{noun} {start}"

    def check(self, value: object) -> Any:
        """The value as a number, a prior or the word `estimate`. Raises ValueError with the remedy."""
        if type(value) is float and self.low + _LEAST < value < self.high and not self.whole:
            return value
        if isinstance(value, int | float) and not isinstance(value, bool):
            if self.holds(value):
                return int(value) if self.whole else float(value)
        elif self.uncertain and isinstance(value, str) and value.strip().casefold() == ESTIMATE:
            return ESTIMATE
        elif self.uncertain and isinstance(value, dict | LognormalPrior | BetaPrior):
            return self._prior(value if isinstance(value, dict) else vars(value))
        hint = ""
        if value is None:
            raise ValueError(f"has no value; give {self.wording}")
        if isinstance(value, int | float) and value > self.high >= 1e30:
            hint = "; the limit is 1e30"
        if isinstance(value, float) and 0 < value < _LEAST:
            hint = "; the least is 1e-30"
        if isinstance(value, str) and any(c.isdigit() for c in value):
            hint = ", which is text; write it with a decimal point if any, and no quotes, unit or thousands separator"
        raise ValueError(f"must be {self.wording}, not {str(value)[:60]}{hint}")

    def _prior(self, given: dict[str, Any]) -> Prior:
        spread = "weight" if self.high == 1 else "error_factor"
        if set(given) != {"prior", spread}:
            raise ValueError(f"a prior here is {{prior: MEAN, {spread}: NUMBER}}, not {{{', '.join(given)}}}")
        mean, width = given["prior"], given[spread]
        if not all(isinstance(x, int | float) and not isinstance(x, bool) for x in (mean, width)):
            raise ValueError(f"prior and {spread} must both be numbers")
        if not 0 < mean < self.high:
            raise ValueError(f"prior must be above 0 and below {self.high:g}, not {mean}")
        if spread == "weight":
            if not 0 < width < 1e30:
                raise ValueError(f"weight must be a number above 0, not {width}")
            return BetaPrior(float(mean), float(width))
        if not 1 < width <= 1e3:
            raise ValueError(f"error_factor must be above 1 and up to 1000, not {width}; for no doubt give the number")
        return LognormalPrior(float(mean), float(width))

    def __get_pydantic_core_schema__(self, source: type, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.check)

    def __get_pydantic_json_schema__(self, schema: object, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        plain: JsonSchemaValue = {"type": "integer" if self.whole else "number", "maximum": self.high}
        plain["exclusiveMinimum" if self.above_low else "minimum"] = self.low
        if not self.uncertain:
            return plain
        keys = ["prior", "weight" if self.high == 1 else "error_factor"]
        fields = {key: {"type": "number", "exclusiveMinimum": 0} for key in keys}
        prior = {"type": "object", "properties": fields, "required": keys, "additionalProperties": False}
        return {"anyOf": [plain, {"const": ESTIMATE}, prior]}


NOT_NEGATIVE: Final = Range("")
