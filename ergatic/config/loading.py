"""From a study file to a `Study`, with every fault reported at once."""

from dataclasses import replace
from pathlib import Path
from typing import Final

from ergatic.config.assembly import as_written, assemble
from ergatic.config.checks.faults import Faults
from ergatic.config.checks.kinds import read_kind
from ergatic.config.checks.programme import programme_notices, programme_problems
from ergatic.config.checks.sites import SiteReader, read_listing
from ergatic.config.documents import Document, read_document, uncollected
from ergatic.config.schema import FORMAT, Header
from ergatic.config.sources import TABLES
from ergatic.config.study import SECTIONS, Kind, Section, Study
from ergatic.config.validation import under
from ergatic.errors import InputError, Problem, did_you_mean

STUDY_FILE: Final = Path("config", "study.yaml")
_BODY: Final = (*SECTIONS, "sites", "site_defaults", "site_types")


def study_file(path: Path | str) -> Path:
    """The study of a workspace, or the file itself."""
    path = Path(path)
    if not path.is_dir():
        return path
    if not (path / STUDY_FILE).is_file():
        message = f"has no {STUDY_FILE}; name a workspace, or start one with `ergatic init` or `ergatic demo`"
        raise InputError(Problem(message, file=str(path)))
    return path / STUDY_FILE


def load_study(path: Path | str = ".") -> Study:
    """Read and check the study of a workspace, or a study file."""
    return parse_study(read_document(study_file(path)))


def parse_header(document: Document) -> Header:
    """The top level alone, which says where the tables are before the sites are known."""
    found = Faults()
    header = _header(found, document)
    if found or header is None:
        raise document.error(found)
    return header


@uncollected()
def parse_study(document: Document) -> Study:
    document, found = assemble(document), Faults()
    header, data = _header(found, document), document.data
    if not data.get("sites"):
        found.fault("the study has no sites; add at least one under `sites`", ("sites",))
    written = {section: found.named(data.get(section), (section,)) for section in SECTIONS}
    for name in sorted(written["equipment"].keys() & written["roles"].keys()):
        found.fault(f"{name} is both equipment and a role; rename one", ("roles", name))
    bodies = found.named(data.get("sites"), ("sites",))
    listings = {
        name: {section: read_listing(found, body.get(section), ("sites", name, section)) for section in SECTIONS}
        for name, body in bodies.items()
    }
    kinds: dict[Section, dict[str, Kind]] = {section: {} for section in SECTIONS}
    for section in SECTIONS:
        for name, body in written[section].items():
            said = [listing[section][name] for listing in listings.values() if name in listing[section]]
            if kind := read_kind(found, section, name, body, said, header.economics.years if header else 1.0):
                kinds[section][name] = kind
    reader = SiteReader(found, written, kinds)
    sites = {name: site for name, body in bodies.items() if (site := reader.site(name, body, listings[name]))}
    if found or document.problems or header is None:
        raise document.error(found)
    parts = {name: value for name, value in header if name != "format"}
    study = Study(**parts, equipment=kinds["equipment"], roles=kinds["roles"], sites=sites, document=document)
    if problems := list(programme_problems(study)):
        raise document.error(problems)
    return replace(study, notices=(*as_written(document).notices, *programme_notices(study)))


def _header(found: Faults, document: Document) -> Header | None:
    data = document.data
    if not isinstance(data, dict):
        raise document.error([Problem("is not a study, which has keys such as economics, equipment and sites")])
    if isinstance(data.get("format"), int) and data["format"] != FORMAT:
        message = f"this version of Ergatic reads format {FORMAT}, not {data['format']}; upgrade it, or mend the number"
        raise document.error([Problem(message, ("format",))])
    header = found.check(Header, data, (), _BODY)
    for key in ("schedule", "report_schedule"):
        if schedule := getattr(header, key, None):
            faults = list(schedule.problems())
            found += under((key,), faults if faults or as_written(document).stored else schedule.misreadings())
    for table in data["data"] if isinstance(data.get("data"), dict) else ():
        if table not in TABLES:
            found.fault(f"unknown table {table}{did_you_mean(table, TABLES)}", ("data", table))
        elif header:
            found += under(("data", table), header.data[table].problems())
    return header
