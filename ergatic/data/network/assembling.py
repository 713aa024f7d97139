"""From a study and its tables of sites, assets and works to a study with every site written out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Final

import numpy as np
import pandas as pd

from ergatic.config.assembly import TabledSite, assemble, entries, mapping_at
from ergatic.config.documents import Document
from ergatic.config.loading import parse_study
from ergatic.config.sources import Source
from ergatic.config.study import Study
from ergatic.data.cells.arrays import as_cells
from ergatic.data.cells.names import parse_names
from ergatic.data.checks.register import service_spans
from ergatic.data.files.fetching import RawFile
from ergatic.data.network import sites
from ergatic.data.reading import read_table
from ergatic.data.table import Known, Register, Table
from ergatic.errors import InputError, Notice, Problem, listed
from ergatic.formatting import counted

_MOST_PROBLEMS: Final = 20


@dataclass(frozen=True)
class NetworkTables:
    document: Document
    tabled: Mapping[str, TabledSite]
    tables: dict[str, Table]
    today: date
    aged: pd.DataFrame
    """The units in service whose ages the study takes from the register."""

    @property
    def has_ages(self) -> bool:
        return len(self.aged) > 0

    def study(self, end: pd.Timestamp) -> Study:
        """The whole study, with the ages that its units have at the `end` of the failure window."""
        tabled = {name: replace(site, layers=list(site.layers)) for name, site in self.tabled.items()}
        for name, layer in list(sites.ages(self.aged, end)) if self.has_ages else ():
            tabled[name].layers.append(layer)
        return parse_study(assemble(self.document, tabled))

    def known(self, known: Known) -> Known:
        """The study's names, with those that only the register's past has. A log may still speak of them."""
        if (assets := self.tables.get("assets")) is None:
            return known
        return replace(
            _with_past(known, self.tabled),
            register=Register(assets.frame, service_spans(assets.frame), assets.ignored_assets),
        )


def read_network(
    document: Document, sources: Mapping[str, Source], fetched: Mapping[str, Sequence[RawFile]], today: date
) -> NetworkTables:
    """Each table is read against the names that the study and the tables before it have given."""
    tabled: sites.Tabled = {}
    tables: dict[str, Table] = {}
    problems: list[Problem] = []

    def read(kind: str, known: Known) -> Table | None:
        if kind not in sources:
            return None
        try:
            table = tables[kind] = read_table(kind, fetched[kind], sources[kind], known=known, today=today)
        except InputError as error:
            problems.extend(p if p.file or p.path else replace(p, path=("data", kind)) for p in error.problems)
            return None
        problems.extend(faults(table))
        return table

    own = mapping_at(document.data, "sites")
    equipment = list(mapping_at(document.data, "equipment"))
    if table := read("sites", Known(list(own))):
        problems += sites.add_sites(tabled, _with_types(table.frame, list(mapping_at(document.data, "site_types"))))
    in_table = set(tabled)
    if assets := read("assets", Known(list(own | tabled), equipment)):
        sites.add_assets(tabled, assets.frame, today)
    if problems:
        raise document.error(problems)

    # Works are held to the sites as they stand without them.
    data = assemble(document, tabled).data
    whole = mapping_at(data, "sites")
    aged = pd.DataFrame()
    if assets:
        assets.notices.extend(sites.register_notices(tabled, own, whole, assets.frame))
        if table and (unlisted := [name for name in whole if name not in in_table and name not in own]):
            message = f"the register has {listed(unlisted)}, which this table lacks, and only site_defaults speaks for"
            table.notices.append(Notice("data", f"sites: {message}. Add a row for each, or mend its name.", True))
        frame = _counted(assets.frame, whole)
        tables["assets"] = replace(assets, frame=frame)
        wearing = sites.wearing(data, frame) & (frame["count"] > 0).to_numpy()
        problems += sites.undated(frame[wearing])
        aged = frame[wearing & sites.in_service(frame, today)]
    if works := read("works", _with_past(_names_of(data), tabled)):
        frame = works.frame.sort_values("date", kind="stable", ignore_index=True)
        tables["works"] = replace(works, frame=frame, carried=sites.add_works(tabled, frame, whole))
    if problems:
        raise document.error(problems)
    return NetworkTables(document, tabled, tables, today, aged)


def faults(table: Table) -> Iterator[Problem]:
    """These tables are part of the study, so a rejected row is a fault of the input, unless that is accepted."""
    if not table.holds:
        return
    for row in table.rejected.head(_MOST_PROBLEMS).to_dict("records"):
        what = f'{row["column"]} "{row["value"]}": ' if row["column"] and row["value"] else ""
        yield Problem(what + row["reason"], file=row["file"], line=int(row["line"]))
    if len(table.rejected) > _MOST_PROBLEMS:
        more = counted(len(table.rejected) - _MOST_PROBLEMS, "more row has a fault", "more rows have faults")
        message = f"{more}. Mend them, leave them out with skip or values, or go on knowingly with accept: [rejected]"
        yield Problem(message, ("data", table.kind))
    if table.rejected.empty:
        yield from (Problem(hold.removeprefix(f"{table.kind}: "), ("data", table.kind)) for hold in table.holds)


def _with_types(frame: pd.DataFrame, types: Sequence[str]) -> pd.DataFrame:
    """The table of sites with each type in the study's spelling, as any other name is: 1.0 is the type 1."""
    if "type" not in frame or not types:
        return frame
    labels = frame["type"].cat.categories.tolist()
    codes = parse_names(as_cells(labels), types).codes.tolist()
    spelt = {label: types[code] if code >= 0 else label for label, code in zip(labels, codes, strict=True)}
    return frame.assign(type=frame["type"].map(spelt, na_action="ignore"))


def _counted(frame: pd.DataFrame, whole: Mapping[str, object]) -> pd.DataFrame:
    """The register with no blank count. A row is one unit, unless it leaves its site's count to the study."""
    counts = frame["count"].fillna(1.0).to_numpy(copy=True)
    at = np.flatnonzero(sites.uncounted(frame))
    for row, (site, name) in zip(at, frame[["site", "equipment"]].iloc[at].to_numpy().tolist(), strict=True):
        if isinstance(count := mapping_at(whole, site, "equipment", name).get("count"), int | float):
            counts[row] = count
    return frame.assign(count=counts)


def _names_of(data: object) -> Known:
    """The names in a study that has not been checked yet."""
    choices = {
        name: {choice: list(mapping_at(offer, choice)) for choice in offer}
        for section in ("equipment", "roles")
        for name in mapping_at(data, section)
        for offer in [mapping_at(data, section, name, "choices")]
    }
    whole = mapping_at(data, "sites")
    equipment, roles = (
        {site: list(mapping_at(entries(mapping_at(whole, site).get(section)))) for site in whole}
        for section in ("equipment", "roles")
    )
    renewals = {
        (name, choice, option)
        for name, offer in choices.items()
        for choice, options in offer.items()
        for option in options
        if mapping_at(data, "equipment", name, "choices", choice, option).get("renew") is not None
    }
    return Known(list(whole), site_equipment=equipment, site_roles=roles, choices=choices, renewals=renewals)


def _with_past(known: Known, tabled: Mapping[str, TabledSite]) -> Known:
    past = {name: [*known.site_equipment.get(name, ()), *site.gone] for name, site in tabled.items() if site.gone}
    return replace(
        known, sites=list(dict.fromkeys([*known.sites, *past])), site_equipment={**known.site_equipment, **past}
    )
