"""What a worker does with a run. It keeps the run laid out, and the last variation of it, for the next question."""

from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from ergatic.config.calibrated import CalibratedStudy
from ergatic.config.changes.what_if import what_if
from ergatic.errors import InputError
from ergatic.optimisation.question import Question
from ergatic.runs.archive import open_run
from ergatic.service.web.refusals import Refusal
from ergatic.service.what_ifs import figures
from ergatic.service.what_ifs.answers import EncodedPlan, decoded

if TYPE_CHECKING:
    from ergatic.optimisation.planner import Planner

Settings: TypeAlias = tuple[tuple[str, float], ...]
"""Dotted paths of the study, with the numbers to put there."""


class Report(NamedTuple):
    page: bytes
    workbook: bytes


def load(folder: Path) -> None:
    """The first question pays for loading the solver, and for the minima that later ones share."""
    _planner(folder).plan(Question(time_limit=5))


def answer(folder: Path, settings: Settings, question: Question) -> EncodedPlan:
    calibrated = _calibrated(folder)
    try:
        planner = _varied_planner(folder, settings) if settings else _planner(folder)
        return EncodedPlan.of(planner.plan(question), figures.changed(calibrated, dict(settings)))
    except InputError as error:
        raise Refusal(422, *error.problems) from None


def regions(folder: Path) -> dict[str, str]:
    return {name: site.region for name, site in _calibrated(folder).study.sites.items() if site.region}


def find_figures(folder: Path, search: figures.FigureSearch) -> figures.FoundFigures:
    return figures.find(_calibrated(folder), search.search)


def report(folder: Path, settings: Settings, question: Question, given: EncodedPlan, title: str) -> Report:
    """Of the very plan that was given, which is not made again."""
    from ergatic.reports.writing import write_what_if

    calibrated, changed = _varied(folder, settings), dict(settings)
    with TemporaryDirectory(prefix="ergatic-") as place:
        paths = write_what_if(decoded(given), calibrated, Path(place), question, changed, open_run(folder), title)
        return Report(*(path.read_bytes() for path in paths))


@lru_cache(1)
def _calibrated(folder: Path) -> CalibratedStudy:
    return open_run(folder).calibrated()


def _varied(folder: Path, settings: Settings) -> CalibratedStudy:
    return what_if(_calibrated(folder), dict(settings)) if settings else _calibrated(folder)


@lru_cache(1)
def _planner(folder: Path) -> "Planner":
    return _varied_planner.__wrapped__(folder, ())


@lru_cache(1)
def _varied_planner(folder: Path, settings: Settings) -> "Planner":
    from ergatic.optimisation.planner import Planner

    return Planner(_varied(folder, settings))
