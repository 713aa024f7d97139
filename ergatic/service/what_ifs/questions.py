"""What a client may ask about a run."""

from typing import Annotated, Any, Final

from pydantic import Field, PlainValidator, WithJsonSchema

from ergatic.config.schema import CONFIDENCE, MOST_DRAWS
from ergatic.models.spec import Count, Range, Spec
from ergatic.optimisation.question import Question
from ergatic.optimisation.results import Plan

MOST_PINS: Final = 2000
MOST_SETTINGS: Final = 2000
MOST_EXPLAINED: Final = 200
"""Sites, up to which the page's what-ifs come with their reasons, intervals and chances."""
MOST_DRAWN: Final = 400_000
"""Sites times draws, likewise."""


def _budget(value: Any) -> Any:
    return Question.model_validate({"budget": value}).budget


Text = Annotated[str, Field(max_length=1000)]
Flag = Annotated[bool, Field(strict=True)]
Figure = Annotated[float, Range("", low=-1e30, uncertain=False)]
_Pins = Annotated[list[Text], Field(default_factory=list, max_length=MOST_PINS)]
_AMOUNT = {"type": "number", "minimum": 0}
_BUDGET = {"anyOf": [_AMOUNT, {"type": "object", "additionalProperties": _AMOUNT}, {"enum": ["none", None]}]}


class WhatIf(Spec):
    """A question about a run. What it leaves out is as the study says."""

    budget: Annotated[float | dict[int, float] | str | None, PlainValidator(_budget), WithJsonSchema(_BUDGET)] = None
    """The most capital to spend: one amount, an amount for each year, or `none` for no limit."""
    require: _Pins
    """Options that the plan must take, each as SITE.NAME.CHOICE=OPTION, with * for any site and @YEAR for a year."""
    forbid: _Pins
    """Options that it must not take."""
    confidence: Annotated[float, CONFIDENCE] | None = None
    """The chance with which each limit must be met."""
    set: dict[Text, Figure] = Field(default_factory=dict, max_length=MOST_SETTINGS)
    """Other numbers for the study, each under its dotted path, such as `sites.alder.limits.hazard_rate`."""
    run: Text | None = None
    """The id of the run to ask. By default, the current one."""

    @property
    def asks_anything(self) -> bool:
        return self.budget is not None or bool(self.require or self.forbid or self.confidence or self.set)

    def question(self, **more: Any) -> Question:
        """The order of pins changes no answer, so it makes no new question."""
        pins = {"require": sorted({*self.require}), "forbid": sorted({*self.forbid})}
        return Question.model_validate({"budget": self.budget, "confidence": self.confidence, **pins, **more})

    def for_screen(self, stored: Plan) -> Question:
        """With as much detail as can be had briskly."""
        sites, draws = len(stored["today"]["sites"]), stored["uncertainty"]["draws"] if "uncertainty" in stored else 0
        small = sites <= MOST_EXPLAINED
        return self.question(explain=small, draws=draws if small and 10 <= draws <= MOST_DRAWN / sites else None)

    def stated(self) -> dict[str, Any]:
        """As JSON, without the run and without what it leaves to the study."""
        given = {key: getattr(self, key) for key in WhatIf.model_fields if key != "run"}
        return {key: value for key, value in given.items() if value or value == 0}


class WholePlan(WhatIf):
    """A question about a run, to be answered in full."""

    explain: Flag = False
    """Say why each option is in or out."""
    frontier: Flag = False
    """Give the least total cost at every budget."""
    draws: Annotated[int, Range("", low=10, high=MOST_DRAWS, whole=True, uncertain=False)] | None = None
    """Measure the plan's uncertainty with this many draws."""
    seed: Count | None = None
    """Of the draws."""
