"""What the tables of sites, assets and works say of each site, in the keys of a study."""

import math
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Final

import numpy as np
import pandas as pd

from ergatic.config.assembly import Keys, Layer, TabledSite, entries, mapping_at
from ergatic.config.schema import NEVER
from ergatic.data.cells.arrays import Mask
from ergatic.data.cells.times import DAY, HOUR, to_utc
from ergatic.data.checks.register import service_days
from ergatic.data.checks.windows import FAR, as_number
from ergatic.errors import Notice, Problem, listed
from ergatic.formatting import counted, number
from ergatic.models.spec import HOURS_PER_YEAR

Tabled = dict[str, TabledSite]
Pair = tuple[str, str]

_PLACE: Final = ("site", "file", "line")
_MOST_PROBLEMS: Final = 20


def add_sites(tabled: Tabled, frame: pd.DataFrame) -> Iterator[Problem]:
    """A blank cell says nothing. A later file may overrule an earlier, but one file must agree with itself."""
    for row in frame.to_dict("records"):
        keys: Keys = {str(key): value for key, value in row.items() if key not in _PLACE and pd.notna(value)}
        if keys.get("allowed_downtime_hours") == math.inf:
            keys["allowed_downtime_hours"] = NEVER
        if "hazard_limit" in keys:
            keys["limits"] = {"hazard_rate": keys.pop("hazard_limit")}
        site = tabled.setdefault(row["site"], TabledSite())
        for earlier in (layer for layer in site.layers if layer.file == row["file"]):
            if other := [key for key, value in keys.items() if earlier.keys.get(key, value) != value]:
                message = f"site {row['site']} has another {listed(other)} on line {earlier.line}; keep one row"
                yield Problem(message, file=row["file"], line=row["line"])
        site.layers.append(Layer(keys, (), row["file"], row["line"]))


def in_service(frame: pd.DataFrame, today: date) -> Mask:
    """The rows of a register that count today. An asset that moves today counts where it has gone."""
    first, last = service_days(frame)
    now: Mask = (first <= as_number(today)) & (as_number(today) <= last)
    if "asset_id" in frame and (leaving := now & (last == as_number(today))).any():
        asset = frame["asset_id"].cat.codes.to_numpy()
        now &= ~(leaving & (asset >= 0) & np.isin(asset, asset[now & ~leaving]))
    return now


def uncounted(frame: pd.DataFrame) -> Mask:
    """Rows that only say that a site has the equipment: the one row for it, with no count and no asset_id."""
    blank = frame["count"].isna() & (frame["asset_id"].isna() if "asset_id" in frame else True)
    return (blank & ~frame.duplicated(["site", "equipment"], keep=False)).to_numpy(bool)


def add_assets(tabled: Tabled, frame: pd.DataFrame, today: date) -> None:
    """Each site's count of each equipment is its units that are in service today."""
    units = frame["count"].fillna(1.0) * in_service(frame, today)
    rows = frame[["site", "equipment", "file", "line"]].assign(units=units, unsaid=uncounted(frame))
    pairs = rows.groupby(["site", "equipment"], observed=True, sort=False)
    counts = pairs.agg({"file": "first", "line": "first", "units": "sum", "unsaid": "first"}).reset_index()
    for name, equipment, file, line, count, unsaid in zip(*(counts[c].tolist() for c in counts), strict=True):
        site = tabled.setdefault(name, TabledSite())
        entry: Keys = {} if unsaid or not count else {"count": int(count) if count % 1 == 0 else count}
        site.layers.append(Layer({"equipment": {equipment: entry}}, (), file, line))
        site.registered.add(equipment)
        site.gone += [] if count else [equipment]


def add_works(tabled: Tabled, frame: pd.DataFrame, sites: Keys) -> pd.DataFrame:
    """The latest option of each choice is installed. Returns the study's own installed options that were replaced."""
    key = ["site", "name", "choice"]
    columns = [*key, "option", "file", "line"]
    for site, name, choice, option, file, line in frame.drop_duplicates(key, keep="last")[columns].to_numpy().tolist():
        for section in ("equipment", "roles"):
            if name in mapping_at(sites, site, section):
                keys: Keys = {section: {name: {"installed": {choice: option}}}}
                tabled.setdefault(site, TabledSite()).works.append(Layer(keys, (), file, line))
    replaced = [
        (site, name, choice, str(before))
        for site, name, choice, option in frame.drop_duplicates(key)[columns[:4]].to_numpy().tolist()
        for section in ("equipment", "roles")
        if (before := mapping_at(sites, site, section, name, "installed").get(choice)) and str(before) != option
    ]
    earlier = pd.DataFrame(replaced, columns=columns[:4], dtype="category")
    return earlier.assign(date=np.full(len(earlier), np.datetime64("NaT", "us")))


def wearing(data: object, frame: pd.DataFrame) -> Mask:
    """The rows of a register whose ages the study needs: of equipment that wears, where it gives none itself."""
    wanted = [
        (site, name)
        for site in mapping_at(data, "sites")
        for name in mapping_at(data, "sites", site, "equipment")
        if "age_years" not in (entry := mapping_at(data, "sites", site, "equipment", name))
        and entry.get("wear_shape", mapping_at(data, "equipment", name).get("wear_shape")) is not None
    ]
    return pd.MultiIndex.from_frame(frame[["site", "equipment"]]).isin(wanted) if wanted else np.zeros(len(frame), bool)


def undated(frame: pd.DataFrame) -> Iterator[Problem]:
    """Of the rows of equipment that wears, those that give no age."""
    rows = frame[frame["installed"].isna()]
    for row in rows.head(_MOST_PROBLEMS).to_dict("records"):
        message = f"{row['equipment']} has a wear_shape, so this unit needs its installed day; a year will do"
        yield Problem(message, file=row["file"], line=row["line"])
    if len(rows) > _MOST_PROBLEMS:
        yield Problem(f"{len(rows) - _MOST_PROBLEMS:,} more units that wear have no installed day", ("data", "assets"))


def ages(frame: pd.DataFrame, end: pd.Timestamp) -> Iterator[tuple[str, Layer]]:
    """Each site's `age_years` at the end of the failure window, as pairs of an age and units. Later units are new."""
    assert end.tzinfo is not None
    first, _ = service_days(frame)
    hours = (end.as_unit("us").asm8.view(np.int64) - to_utc(first * DAY, end.tzinfo)) / HOUR
    rows = frame.assign(age=np.maximum(hours, 0) / HOURS_PER_YEAR)
    alike = rows.groupby(["site", "equipment", "age"], observed=True)
    cohorts = alike.agg({"count": "sum", "file": "first", "line": "first"}).reset_index()
    found: dict[Pair, list[list[float]]] = {}
    for site, equipment, age, units, file, line in zip(*(cohorts[c].tolist() for c in cohorts), strict=True):
        if (site, equipment) not in found:
            found[site, equipment] = []
            yield site, Layer({"equipment": {equipment: {"age_years": found[site, equipment]}}}, (), file, line)
        found[site, equipment].append([age, units])


def register_notices(tabled: Mapping[str, TabledSite], written: Keys, sites: Keys, frame: pd.DataFrame) -> list[Notice]:
    """Where the study's sites are not simply what the register lists."""
    overruled, gone, unlisted = [], [], []
    kinds = set(frame["equipment"].cat.categories)
    for name, site in tabled.items():
        gone += [f"{x} at {name}" for x in site.gone if x not in mapping_at(sites, name, "equipment")]
        own = entries(mapping_at(written, name).get("equipment"))
        for equipment in sorted(kinds & mapping_at(sites, name, "equipment").keys() - site.registered):
            if "count" not in mapping_at(sites, name, "equipment", equipment) and equipment not in mapping_at(own):
                unlisted.append(f"{equipment} at {name}")
        for layer in site.layers if own else ():
            for equipment in mapping_at(layer.keys, "equipment"):
                listed_here = (
                    0 if equipment in site.gone else mapping_at(layer.keys, "equipment", equipment).get("count")
                )
                given = mapping_at(own, equipment).get("count")
                if isinstance(given, int | float) and isinstance(listed_here, int | float) and given != listed_here:
                    overruled.append(f"{equipment} at {name} ({number(given)}, not {number(listed_here)})")
    notices = []
    if overruled:
        message = f"the study's own count overrules the register for {listed(overruled)}. Keep one of the two"
        notices.append(Notice("data", f"assets: {message}.", serious=True))
    if unlisted:
        message = f"the register has no {listed(unlisted)}, but site_defaults or the site's type does, so one is taken"
        notices.append(Notice("data", f"assets: {message}. A row with a count of 0 takes it away.", serious=True))
    if gone:
        closed = [name for name in tabled if name not in sites]
        left = f" That leaves out {counted(len(closed), 'site')}: {listed(closed)}." if closed else ""
        notices.append(Notice("data", f"assets: no unit is in service today of {listed(gone)}.{left}"))
    blank = frame[["site", "equipment"]][uncounted(frame)].to_numpy().tolist()
    if ones := [f"{x} at {name}" for name, x in blank if "count" not in mapping_at(sites, name, "equipment", x)]:
        message = f"no count is given for {listed(ones)}, so one unit is taken. Fill in the column count"
        notices.append(Notice("data", f"assets: {message}.", serious=True))
    first, last = service_days(frame)
    if (first == -FAR).any() and (last < FAR).any():
        message = "some units were removed, and some have no installed day. If those replaced them, date them"
        notices.append(Notice("data", f"assets: {message}: their hours count twice, which lowers the rate."))
    return notices
