"""The JSON of `run`, `check` and `verify`."""

from typing import Literal

from typing_extensions import TypedDict

from ergatic.estimation.calibration.results import Agreement, BadActor, Effects, Parameter
from ergatic.optimisation.results import Plan
from ergatic.runs.archive import RowTotals, TableReading
from ergatic.runs.changes import Changes


class RunResult(TypedDict):
    """A held run has no id, folder, report, parameters or plan. An `unchanged` one has those of the current run."""

    status: Literal["published", "unchanged", "held"]
    id: str | None
    folder: str | None
    report: str | None
    current: str | None
    """The id of the run that is now current."""
    rows: dict[str, RowTotals]
    parameters: dict[str, dict[str, dict[str, object]]]
    """Site, then equipment or role, to its parameters as they were planned with."""
    plan: Plan | None
    changes: Changes | None
    """Since the run before, with how its forecast has fared."""
    tables: dict[str, TableReading]
    agreement: Agreement | None
    """Expected against observed."""
    effects: Effects
    """What installed options were assumed to do, and what they were measured to do."""
    bad_actors: list[BadActor]
    holds: list[str]
    """Why it was held, each with its remedy."""
    rejected_file: str | None
    """Lists the rejected rows, if there are any."""
    warnings: list[str]
    assumptions: list[str]


class Rejection(TypedDict):
    table: str
    file: str
    line: int
    column: str
    value: str
    reason: str


class CheckResult(TypedDict):
    status: Literal["ok", "held"]
    name: str
    sites: list[str]
    equipment: list[str]
    roles: list[str]
    options: int
    """On offer, over all sites."""
    tables: dict[str, TableReading]
    rows: dict[str, RowTotals]
    rejected: list[Rejection]
    """The first 20 of each table."""
    estimates: list[Parameter]
    """Empty where a run would be held."""
    agreement: Agreement | None
    effects: Effects
    bad_actors: list[BadActor]
    holds: list[str]
    warnings: list[str]
    assumptions: list[str]


class Difference(TypedDict):
    """A stored figure that recomputing does not give."""

    file: str
    key: str
    stored: object
    recomputed: object


class Verification(TypedDict):
    id: str
    status: Literal["verified", "not_reproduced", "failed"]
    """`not_reproduced`: it is intact, but another version of Ergatic made it, and this one computes otherwise."""
    files: int
    altered: list[str]
    missing: list[str]
    added: list[str]
    recomputed: bool
    """False where the inputs are not intact, or can no longer be read."""
    differences: list[Difference]
    """The first 100."""
    notes: list[str]
    """Why it was not recomputed, and each version that is not the one that made the run."""
