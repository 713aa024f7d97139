"""The uncertainty that a role works under, from the log of messages."""

import math
from collections.abc import Sequence
from typing import Final

import numpy as np
import pandas as pd

from ergatic.config.calibrated import describe
from ergatic.config.distributions import Beta, Gamma, Scaled
from ergatic.config.study import Kind, Placement
from ergatic.errors import Notice, listed
from ergatic.estimation import posteriors
from ergatic.estimation.calibration.people.measurements import Measurements
from ergatic.estimation.calibration.works import day_numbers
from ergatic.estimation.calibration.worksheet import Finding, OpenValue, Worksheet, evidence, origins
from ergatic.estimation.equipment.exposure import Indices
from ergatic.estimation.people.messages import Information, estimate_messages
from ergatic.estimation.posteriors import Posterior
from ergatic.estimation.results import Channel
from ergatic.formatting import number
from ergatic.models.spec import ESTIMATE, LognormalPrior

_FEW_MESSAGES: Final = 30
_KEYS: Final = ("uncertainty_bits", "uncertainty_degree")
_NOTABLY_MORE: Final = 1.25
_MOST_DEGREE: Final = 1 - 1e-9


def fill_information(sheet: Worksheet, kind: Kind) -> None:
    """A site that has messages of its own is estimated from those, and any other from all of the role's."""
    rows = sheet.rows_of(kind, "messages", _KEYS, shared=True)
    if isinstance(rows, str):
        for key in _KEYS:
            sheet.refuse(sheet.requests(kind, (key,)).get(ESTIMATE, ()), (key,), rows)
        return
    found = estimate_messages(rows, sheet.level, f"messages of {kind.name}: ")
    sheet.estimates["messages"][kind.name] = found.detail
    sheet.notices += found.notices
    if any(sheet.requests(kind, (key,)) for key in _KEYS):
        sheet.caution_if_stale(kind, "messages", rows)
    for key in _KEYS:
        if having := [p for p in sheet.placed[kind] if key in p.parameters]:
            _fill_uncertainty(sheet, Measurements(sheet, kind, (key,)), having, rows, found)


def _fill_uncertainty(
    sheet: Worksheet, measured: Measurements, placements: list[Placement], rows: pd.DataFrame, found: Information
) -> None:
    kind, key = placements[0].kind, measured.name
    own, common, common_is_bare = found, found, False
    days = np.nan_to_num(day_numbers(rows["date"]), nan=np.inf) if "date" in rows else np.full(len(rows), np.inf)
    phases = {p.site: measured.phase(p, float(days.max())) for p in placements}
    shown, lender = list(phases.values()), None
    if measured.changed and (sites := _sites(rows, sheet.placed[kind])) is not None:
        # A site's log speaks for the options of its last message, and bare desks speak for another site.
        of_rows = measured.history.days.at(sites, days)
        last = pd.Series(of_rows).groupby(sites).transform("max").to_numpy()
        own = common = estimate_messages(rows[measured.states[of_rows] == measured.states[last]], sheet.level)
        phases |= {sheet.placed[kind][measured.history.days.place[i]].site: i for i in np.unique(last).tolist()}
        if common_is_bare := "site" in rows and bool((bare := measured.states[of_rows] == 0).any()):
            common = estimate_messages(rows[bare], sheet.level)
        shown = [] if common_is_bare else np.unique(last).tolist()
        if "site" in rows and shown and not any(measured.changes.setters[i] for i in shown):
            lender = min(shown, key=measured.changes.factors.__getitem__)  # with none, the strongest scale is undone
    showing = set(measured.states[shown].tolist()) - {0} if lender is None else set()

    sharing: dict[OpenValue, list[Placement]] = {}
    borrowing, sparse, understated, flattered = [], [], [], []
    sheet.requests(kind, (key,))
    for placement in placements:
        site, request = placement.site, placement.parameters[key]
        has_own = site in own.site_laws
        channel, law = (own.detail["sites"][site], own.site_laws[site]) if has_own else (common.detail, common.law)
        phase = phases[site] if has_own else None if common_is_bare else phases[site] if lender is None else lender
        if request != ESTIMATE and not isinstance(request, LognormalPrior):
            seen = _uncertainty(key, ESTIMATE, channel, law, sheet.level)
            modelled = measured.in_phase(sheet.value(placement, (key,)), phase)
            if seen.interval[0] > _NOTABLY_MORE * modelled and sheet.value(placement, ("per_bit",)) != 0:
                understated.append(f"{number(seen.estimate)} against {number(modelled)} at {site}")
            continue
        borrowing += [site] * (not has_own and bool(own.site_laws))
        flattered += [site] * (not has_own and bool(showing - {measured.states[phases[site]]}))
        sparse += [site] * (has_own and channel["messages"] < _FEW_MESSAGES)
        if not has_own and (phase is None or not measured.states[phase]):
            sharing.setdefault(request, []).append(placement)
            continue
        assert phase is not None
        seen = _uncertainty(key, ESTIMATE, channel, law, sheet.level)
        factor = measured.bare(placement, phase, seen.estimate) / seen.estimate if seen.estimate else 1.0
        factor = min(factor, _MOST_DEGREE / max(seen.interval[1], 1e-300)) if key == "uncertainty_degree" else factor
        path, data = (*placement.path, key), evidence(channel["messages"], "messages")
        if request == ESTIMATE:
            sheet.write(path, Finding.of(seen, data).times(factor))
            sheet.keep(describe(path), seen.law if factor == 1 else Scaled(law=seen.law, scales=[factor]), [[path]])
        else:
            bare_law = Gamma(shape=law.shape, hours=law.hours / factor)
            sheet.answer([path], _uncertainty(key, request, channel, bare_law, sheet.level), data)
    for request, others in sharing.items():
        posterior = _uncertainty(key, request, common.detail, common.law, sheet.level)
        sheet.answer(origins(others, (key,)), posterior, evidence(common.detail["messages"], "messages"))
    label = f"messages of {kind.name}"
    if borrowing:
        sheet.notices.append(Notice("data", f"{label}: none at {listed(borrowing)}, so those of all sites are used"))
    if flattered:
        message = (
            f"{label}: some came from desks with options that are not in place at {listed(flattered)}, which they may "
            "flatter; log messages there, with their site"
        )
        sheet.notices.append(Notice("data", message, True))
    if sparse:
        message = f"{label}: too few at {listed(sparse)}; a short log understates the uncertainty"
        sheet.notices.append(Notice("data", message, True))
    if understated:
        message = f"{label} show more {key} than the study gives ({listed(understated)}); raise it, or write `estimate`"
        sheet.notices.append(Notice("assumption", message, True))


def _sites(rows: pd.DataFrame, placements: Sequence[Placement]) -> Indices | None:
    """Each row's position in `placements`, if all are known."""
    if "site" not in rows:
        return np.zeros(len(rows), np.intp) if len(placements) == 1 else None
    places = pd.Index([placement.site for placement in placements]).get_indexer(pd.Index(rows["site"]))
    return places if (places >= 0).all() else None


def _uncertainty(key: str, request: OpenValue, channel: Channel, law: Gamma, level: float) -> Posterior:
    if isinstance(request, LognormalPrior):
        return posteriors.rate(law.shape, law.hours, request, level)  # the gamma law has the shape of such a likelihood
    if key == "uncertainty_bits":
        return Posterior(channel["uncertainty_bits"], channel["interval"], law, "entropy", 1.0)
    # The beta law that has the mean and variance of 1 − 2^−bits.
    step = math.log(2) / law.hours
    mean = -math.expm1(-law.shape * math.log1p(step))
    variance = (1 - mean) ** 2 * math.expm1(law.shape * math.log1p(step**2 / (1 + 2 * step)))
    weight = mean * (1 - mean) / variance - 1
    interval = [-math.expm1(-bits * math.log(2)) for bits in channel["interval"]]
    return Posterior(
        channel["uncertainty_degree"], interval, Beta(a=mean * weight, b=(1 - mean) * weight), "entropy", 1.0
    )
