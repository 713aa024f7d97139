"""The columns of each kind of table, and the headers under which people keep them."""

from dataclasses import dataclass, replace
from typing import Final, Literal


@dataclass(frozen=True)
class Column:
    name: str
    holds: Literal["time", "name", "number", "id"]
    required: bool = False
    blank: bool = False
    """Whether a row may leave it blank."""
    synonyms: str = ""
    """Other headers that mean it, best first."""
    likely: str = ""
    """Headers that usually mean it. They are taken only where a study's names will show up a wrong guess."""
    whole: bool = False
    signed: bool = False
    days: str = ""
    """Headers of a day that goes with a time of day under one of `clocks`."""
    clocks: str = ""
    unit: Literal["", "hours", "minutes", "share", "measure", "truth", "money"] = ""
    """What may stand beside a number, or in its place: 1h 30m, 30%, yes, €400."""


_WHEN = "date datetime timestamp datum fecha дата"
_DAYS = "date datum fecha дата day"
_CLOCKS = "time time_of_day uhrzeit heure tijd hora время час"

SITE = Column(
    "site",
    "name",
    synonyms="site_name site_id site_code location",
    likely="station station_name depot place localisation standort locatie станция станція",
)
EQUIPMENT = Column(
    "equipment",
    "name",
    synonyms="equipment_type equipment_name asset_type",
    likely="asset device device_type component équipement anlage оборудование обладнання устройство пристрій",
)
ROLE = Column("role", "name", synonyms="role_name", likely="job job_title post position должность посада")
OPERATOR = Column("operator", "name", synonyms="operator_id operator_name employee employee_id staff_id person trainee")
DATE = Column("date", "time", blank=True, synonyms=f"shift_date survey_date assessment_date {_WHEN} start_date")
LEVEL = Column("level", "name", blank=True, synonyms="skill_level skill")
HOURS = Column(
    "hours", "number", True, synonyms="unit_hours operating_hours exposure_hours hours_worked shift_hours", unit="hours"
)
ASSET_ID = Column("asset_id", "id", blank=True, synonyms="asset_no asset_number asset_code unit_id equipment_id")

FAILURE_LOG: Final = (
    Column(
        "start",
        "time",
        True,
        synonyms="start_time start_datetime start_date_time start_timestamp started started_at start_date failed_at "
        f"failure_time failure_date occurred occurred_at begin beginn début начало початок {_WHEN} event_date "
        "incident_date event_time time",
        days=f"start_date failure_date event_date incident_date {_DAYS}",
        clocks=f"start start_time failure_time event_time {_CLOCKS}",
    ),
    Column("id", "id", blank=True, synonyms="failure_id event_id incident_id fault_id ticket ticket_id"),
    SITE,
    EQUIPMENT,
    ASSET_ID,
    Column(
        "end",
        "time",
        blank=True,
        synonyms="end_time end_datetime end_date_time end_timestamp ended ended_at end_date restored restored_at "
        "repaired_at resolved_at finish finish_time ende fin конец окончание кінець",
        days="end_date",
        clocks="end end_time",
    ),
    Column(
        "duration_hours",
        "number",
        blank=True,
        synonyms="duration_h duration_hrs duration_in_hours repair_hours downtime_hours repair_time_hours",
        unit="hours",
    ),
    Column(
        "duration_minutes",
        "number",
        blank=True,
        synonyms="duration_min duration_mins duration_in_minutes repair_minutes downtime_minutes repair_time_minutes",
        unit="minutes",
    ),
    Column("outcome", "name", blank=True),
)
FAILURE_COUNTS: Final = (
    Column("failures", "number", True, synonyms="failure_count number_of_failures faults", whole=True),
    HOURS,
    SITE,
    EQUIPMENT,
)

FORMS: Final[dict[str, tuple[tuple[Column, ...], ...]]] = {
    # Counts come first: monthly totals have a date too, and must not be read as one failure a month.
    "failures": (FAILURE_COUNTS, FAILURE_LOG),
    "shifts": (
        (
            HOURS,
            Column("errors", "number", True, synonyms="error_count number_of_errors mistakes", whole=True),
            DATE,
            SITE,
            ROLE,
            OPERATOR,
            Column("work_hours", "number", blank=True, synonyms="spell_hours", unit="hours"),
            Column("uncertainty_bits", "number", blank=True, synonyms="bits"),
            LEVEL,
        ),
    ),
    "conditions": (tuple(replace(column, required=True, blank=False) for column in (SITE, ROLE, DATE)),),
    "assessments": (
        (
            replace(OPERATOR, required=True),
            Column("cycle", "number", True, synonyms="training_cycle cycle_number", whole=True),
            Column("score", "number", synonyms="test_score mark", signed=True, unit="measure"),
            replace(LEVEL, blank=False),
            ROLE,
            DATE,
        ),
    ),
    "states": (
        (
            Column("unit", "name", True, synonyms="unit_id unit_name asset_id serial_number"),
            Column("time", "time", True, synonyms=f"{_WHEN} changed_at start_time start", days=_DAYS, clocks=_CLOCKS),
            Column("state", "name", True, synonyms="new_state status"),
            EQUIPMENT,
            Column("site", "name", synonyms="site_name site_id site_code"),
        ),
    ),
    "messages": (
        (
            Column("sent", "name", True, synonyms="sent_message message_sent"),
            Column("received", "name", True, synonyms="received_message message_received heard"),
            Column("count", "number", synonyms="n frequency", whole=True),
            SITE,
            ROLE,
            DATE,
        ),
    ),
    "workload": (
        (
            Column("function", "name", True, synonyms="task activity"),
            Column("respondent", "name", blank=True, synonyms="respondent_id"),
            ROLE,
            Column("share_of_shift", "number", blank=True, synonyms="shift_share", unit="share"),
        ),
    ),
    "lifetimes": (
        (
            Column("age", "number", True, synonyms="lifetime life age_years time"),
            Column("failed", "number", True, synonyms="event failure", unit="truth"),
            Column("entry", "number", blank=True, synonyms="entry_age age_at_entry"),
            Column("count", "number", blank=True, synonyms="units quantity qty frequency", whole=True),
            EQUIPMENT,
        ),
    ),
    "assets": (
        (
            replace(SITE, required=True),
            replace(EQUIPMENT, required=True, likely=""),
            replace(ASSET_ID, synonyms=f"{ASSET_ID.synonyms} serial_number id"),
            Column("count", "number", blank=True, synonyms="units quantity qty"),
            Column(
                "installed", "time", blank=True, synonyms="installed_on installation_date install_date commissioned"
            ),
            Column("removed", "time", blank=True, synonyms="removed_on removal_date decommissioned retired"),
        ),
    ),
    "sites": (
        (
            replace(SITE, required=True),
            Column("type", "name", blank=True, synonyms="site_type"),
            Column("region", "name", blank=True),
            Column("downtime_cost", "number", blank=True, unit="money"),
            Column("accident_cost", "number", blank=True, unit="money"),
            Column("auxiliary_cost", "number", blank=True, unit="money"),
            Column("allowed_downtime_hours", "number", blank=True, unit="hours"),
            Column("hazard_limit", "number", blank=True),
        ),
    ),
    "works": (
        (
            replace(SITE, required=True),
            Column("name", "name", True, synonyms="equipment role"),
            Column("choice", "name", True),
            Column("option", "name", True),
            Column("date", "time", True, synonyms=f"installed installed_on {_WHEN}"),
        ),
    ),
}
OUTCOMES: Final = ("stoppage", "accident", "caught")

_MEANINGS = {
    "start": "when the failure began",
    "end": "when the repair ended",
    "id": "the failure's own number, such as a ticket's",
    "site": "the station, line or depot",
    "equipment": "the kind of equipment",
    "asset_id": "the one unit, as the register names it",
    "duration_hours": "how long the repair took, in hours",
    "duration_minutes": "how long the repair took, in minutes",
    "outcome": "stoppage, accident or caught",
    "failures": "how many failures there were in the period",
    "hours": "the hours in service in the period",
    "count": "how many alike the row stands for",
    "installed": "the first day in service",
    "removed": "the last day in service",
}


def meaning(column: str) -> str:
    """A column of a failure log or a register in plain words."""
    return _MEANINGS.get(column, column.replace("_", " "))
