"""What a planner asks."""

from collections.abc import Iterable
from typing import Annotated, Any, Final, Literal

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from ergatic.config.schema import CONFIDENCE, MOST_DRAWS
from ergatic.models.spec import Count, Number, Range, Spec

NO_BUDGET: Final = "none"
_AMOUNT = Range("money", uncertain=False)


class Question(Spec):
    budget: Number | dict[int, Number] | Literal["none"] | None = None
    """In place of the study's: one amount, an amount for each of some successive years, or `none` for no limit."""
    require: list[str] = Field(default_factory=list)
    """Options that the plan must take, each as SITE.NAME.CHOICE=OPTION, with * for any site.

    With @YEAR after it, the option is bought in that year.
    """
    forbid: list[str] = Field(default_factory=list)
    """Options that the plan may not take; with @YEAR, not until that year is over."""
    confidence: Annotated[float, CONFIDENCE] | None = None
    """In place of the study's."""
    gap: Annotated[float, Range("share", high=1, uncertain=False)] = 1e-6
    time_limit: Annotated[float, Range("seconds", above_low=True, uncertain=False)] = 600.0
    explain: bool = False
    """Say why each option is in or out, and rank the equipment."""
    reconsider: bool = False
    """With `explain`, also plan again without each option taken and with each one not taken."""
    frontier: bool = False
    draws: Annotated[int, Range("", low=10, high=MOST_DRAWS, whole=True, uncertain=False)] | None = None
    """Measure the plan's uncertainty with this many draws. A confidence implies the study's number."""
    seed: Count | None = None
    """In place of the study's."""
    replans: Annotated[int, Range("", high=100_000, whole=True, uncertain=False)] = 0
    """Plan again for this many draws, to see how firm each decision is."""

    def overruled(self, settings: Iterable[str]) -> list[str]:
        """A warning for each changed number of the study that this question replaces."""
        given = {name for name in ("budget", "confidence", "draws", "seed") if getattr(self, name) is not None}
        return [
            f"setting {path} changes nothing, since the {keys[1]} that you asked for replaces it"
            for path in settings
            if (keys := path.split("."))[0] in ("limits", "uncertainty") and given.intersection(keys[1:2])
        ]

    @field_validator("budget", mode="wrap")
    @classmethod
    def _one_complaint(cls, value: Any, check: ValidatorFunctionWrapHandler) -> Any:
        """A union would complain once for each of its forms."""
        if value is None or value == NO_BUDGET:
            return value
        if not isinstance(value, dict):
            return _AMOUNT.check(value)
        if not value or not all(str(year).isdecimal() for year in value):
            raise ValueError("must be one amount, or map years such as 2027 to amounts")
        return dict(sorted((int(year), _AMOUNT.check(amount)) for year, amount in value.items()))
