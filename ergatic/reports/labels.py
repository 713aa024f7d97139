"""Keys, units and messages in plain words, for readers who have never seen the study file."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Final, cast

from ergatic.optimisation.results import Costs

SPAR_H_FACTOR: Final = "spar_h.calibration"

CAUSES: Final = {
    "capital": "Capital, spread over its life",
    "running": "Running and maintenance",
    "downtime": "Downtime",
    "auxiliary": "Auxiliary mode",
    "errors": "Everyday errors",
    "accidents": "Accident risk",
}
"""The keys of a plan's `costs`. All but the last are cash."""

LIMITS: Final = {
    "hazard_rate": "hazard",
    "error_free": "errors",
    "budget": "budget",
    "confidence": "confidence",
    "cap": "cap",
    "by": "due year",
    "pin": "pin",
}
"""What each kind of limit is on."""

_WORDS: Final = {
    "failure_rate": "failure rate",
    "repair_mix": "mix of repairs",
    "spar_h": "SPAR-H",
    "per_condition": "errors from conditions",
    "training_cycles": "cycles of training",
    "repair_hours": "repair time",
    "accident_repair_hours": "repair time after an accident",
    "stoppage_share": "fail-safe share",
    "test_hours": "time between tests",
    "common_cause": "common-cause share",
    "degraded_stoppage_rate": "rate of stoppages while it is out",
    "wear_shape": "shape of wear",
    "age_years": "age",
    "allowed_downtime_hours": "wait before the staff take over",
    "auxiliary_cost": "cost of auxiliary mode",
    "accident_cost": "cost of an accident",
    "downtime_cost": "cost of downtime",
    "error_cost": "cost of an error",
    "yearly": "running cost",
    "base_rate": "base error rate",
    "shift_hours": "length of a shift",
    "work_hours": "length of a spell",
    "fatigue_slope": "rise of errors with fatigue",
    "uncertainty_bits": "doubt left by messages",
    "uncertainty_degree": "doubt left by messages",
    "per_bit": "errors from unclear messages",
    "dangerous_share": "dangerous-error share",
    "missed_share": "missed-check share",
    "auxiliary_factor": "rise of errors in auxiliary mode",
    "limits.hazard_rate": "hazard limit",
    "limits.error_free": "limit on errors",
    SPAR_H_FACTOR: "SPAR-H factor",
}
_OPTION: Final = r"(?:choices\.)?(?P<choice>.+?)\.(?P<option>.+?)\."
_PATTERNS: Final = {
    r"conditions\.(?P<name>.+)": "{name}",
    r"per_condition\.(?P<name>.+)": "errors from {name}",
    r"parameters\.(?P<name>.+)": "“{name}”",
    r"training\.start": "present mix of skill",
    r"training\.start\.(?P<level>\d+)": "share of staff at {level}",
    r"training\.matrix\.(?P<level>\d+)": "progress from {level}",
    r"training\.matrix\.(?P<source>\d+)\.(?P<target>\d+)": "move from {source} to {target}",
    r"training\.level_rates\.(?P<level>\d+)": "error rate at {level}",
    r"training\.level_error_free\.(?P<level>\d+)": "error-free shifts at {level}",
    r"training\.per_cycle\.(?P<place>\d+)": "error-free shifts after cycle {place}",
    r"transitions\.(?P<place>\d+)\.(?P<key>.+)": "{key} of move {place}",
    r"monitors\.(?P<place>\d+)\.(?P<key>.+)": "{key} of monitor {place}",
    r"repair_mix\.(?P<place>\d+)\.share": "share of repairs of kind {place}",
    r"repair_mix\.(?P<place>\d+)\.times": "length of repairs of kind {place}",
    r"limits\.caps\.(?P<name>.+)\.most(?:\.(?P<year>\d+))?": "cap on {name} {year}",
    r"limits\.budget(?:\.(?P<year>\d+))?": "budget {year}",
    r"shared\.(?P<name>.+)\.(?P<key>.+)": "{key} of the shared {name}",
    r"economics\.(?P<key>.+)": "{key}",
    r"site_defaults\.(?P<key>.+)": "default {key}",
    r"spar_h\.(?P<key>.+)": "{key}",
    _OPTION + r"(?:scale|set)\.(?P<key>.+)": "effect of {option} on {key}",
    _OPTION + r"monitor\.(?P<key>.+)": "monitor's {key} ({choice}: {option})",
    _OPTION + r"(?P<key>capital|yearly|years)": "{key} ({choice}: {option})",
}
_KEY: Final = re.compile(
    r"`[^`]*`|(?<![\w./=-])(?:training\.[a-z_]+(?:\.\d+)*|per_condition\.\w+|"
    + "|".join(re.escape(key) for key in sorted(_WORDS, key=len, reverse=True) if "_" in key)
    + r")(?![\w/=-]|\.\w)"
)


def by_cause(costs: Costs) -> list[float]:
    """In the order of `CAUSES`."""
    return [cast(Mapping[str, float], costs)[cause] for cause in CAUSES]


def parameter_label(key: str, levels: Sequence[str] = ()) -> str:
    """A parameter's dotted key within its equipment, role or site, in words.

    `training.level_rates.0` is "error rate at level novice", or without the `levels` of skill, "... at level 1".
    """
    if key in _WORDS:
        return _WORDS[key]
    for pattern, wording in _PATTERNS.items():
        if match := re.fullmatch(pattern, key):
            return wording.format_map(
                {part: _worded(part, text, levels) for part, text in match.groupdict("").items()}
            ).strip()
    return re.sub(r"[._]", " ", key)


def sensitivity_label(described: str, levels: Sequence[str] = ()) -> str:
    """A plan's name for an uncertain parameter, "training.level_rates.0 of dispatcher at north", in words."""
    match = re.fullmatch(r"(.*?)((?: of | at ).*)?", described, re.DOTALL)
    assert match
    return parameter_label(match[1], levels) + (match[2] or "")


def without_keys(message: str) -> str:
    """A warning with the keys that it names put in words. What stands between backticks is to be typed, and stays."""
    return _KEY.sub(lambda match: match[0] if match[0][0] == "`" else parameter_label(match[0]), message)


def cap_unit(of: str, currency: str) -> str:
    """What a cap counts: money, hazard, or a resource that the study names."""
    units = {
        "capital": f"{currency} of capital",
        "yearly": f"{currency} a year to run",
        "hazard_rate": "hazard per hour",
    }
    return units.get(of, of.replace("_", " ")).strip().removeprefix("of ")


def stated(confidence: float) -> str:
    """A confidence is the user's own figure, so 0.975 never becomes 98%."""
    return f"{confidence * 100:.10g}%"


def sentence(message: str) -> str:
    """A message with a capital and a full stop. A key or a path at its start stays as it is."""
    if re.match(r"[a-z]+[:,]? ", message):
        message = message[0].upper() + message[1:]
    return message if message.endswith((".", "?", "…")) else f"{message}."


def moment(time: datetime | str) -> str:
    time = (datetime.fromisoformat(time) if isinstance(time, str) else time).astimezone(UTC)
    return f"{time:%Y-%m-%d %H:%M} UTC"


def _worded(part: str, text: str, levels: Sequence[str]) -> str:
    if part in ("source", "target") and int(text) < len(levels):
        return levels[int(text)]
    if part in ("level", "source", "target"):
        return f"level {levels[int(text)] if int(text) < len(levels) else int(text) + 1}"
    if part == "place":
        return str(int(text) + 1)
    if part == "key":
        return parameter_label(text, levels)
    return text.replace("_", " ") if part == "name" else text
