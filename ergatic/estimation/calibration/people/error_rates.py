"""A role's error rates, from the regression on its shifts. Coefficients that the study gives are held fixed."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Final

import numpy as np

from ergatic.config.options import reachable
from ergatic.config.study import Kind, Placement
from ergatic.errors import InputError, KeyPath, Notice, listed
from ergatic.estimation.calibration.people.parameters import condition_names
from ergatic.estimation.calibration.people.shifts import Shifts
from ergatic.estimation.calibration.worksheet import Finding, Worksheet, evidence, is_open, origins, written
from ergatic.estimation.regression.design import INTERCEPT, Design, column_faults, operators_of
from ergatic.estimation.regression.fit import Fit, regress
from ergatic.formatting import counted, number
from ergatic.models.spec import ESTIMATE, Array, LognormalPrior, leaves
from ergatic.models.training import skill

KEYS: Final = ("base_rate", "per_condition", "fatigue_slope", "per_bit", "training")

_LEVEL_RATES: Final[KeyPath] = ("training", "level_rates")


@dataclass(frozen=True)
class _Term:
    """One coefficient times one column."""

    name: str
    coefficient: KeyPath
    column: Array | str
    """Or why the shifts lack it."""
    today: KeyPath = ()
    """The parameter that the column measures, if the study has one. The column is `scale` times that."""
    scale: float = 1.0
    needs: str = ""
    """What a shift must have for it, in words."""


@dataclass
class _Model:
    """The design as it is built, over all shifts."""

    known: Array
    columns: dict[str, Array] = field(default_factory=dict)
    fixed: dict[str, float] = field(default_factory=dict)
    priors: dict[str, LognormalPrior] = field(default_factory=dict)
    asked: dict[str, tuple[_Term, list[Placement]]] = field(default_factory=dict)
    lacking: dict[str, Any] = field(default_factory=dict)
    """For each thing that a shift may need, which shifts lack it."""


def fill_errors(sheet: Worksheet, kind: Kind) -> None:
    placements = sheet.placed[kind]
    inners = [("base_rate",), ("per_condition",), ("fatigue_slope",), ("per_bit",), _LEVEL_RATES]
    below = ((inner, written(p.parameters, inner)) for inner in inners for p in placements)
    wanted = list(dict.fromkeys(path for inner, tree in below for path, x in leaves(tree, inner) if is_open(x)))
    if not [inner for inner in wanted if sheet.requests(kind, inner)]:
        return
    rows = sheet.rows_of(kind, "shifts", KEYS)
    if isinstance(rows, str):
        for inner in wanted:
            sheet.refuse(placements, inner, rows)
        return

    shifts, model, before = Shifts(sheet, kind, rows), _Model(np.zeros(len(rows))), len(sheet.problems)
    for term in (*_terms(shifts), *_level_terms(shifts, model)):
        _add(shifts, model, term)
    if len(sheet.problems) > before or not model.asked or (design := _design(shifts, model)) is None:
        return
    for name, why in column_faults(design, "identity"):
        term, asking = model.asked[name]
        sheet.refuse(asking, term.coefficient, f"in the shifts, {why}; add shifts in which it varies by itself")
    if len(sheet.problems) > before:
        return
    try:
        fit = regress(design, "identity", sheet.level, f"errors of {kind.name}: ")
    except InputError as error:
        sheet.problems += [replace(problem, path=kind.path) for problem in error.problems]
        return
    sheet.estimates["errors"][kind.name] = fit.detail
    sheet.notices += fit.notices
    _write(sheet, kind, model, fit)
    if beyond := list(dict.fromkeys(_extrapolations(sheet, model, fit))):
        message = f"errors of {kind.name}: extrapolation outside the observed range: {listed(beyond, 8)}"
        sheet.notices.append(Notice("model", message, True))


def _terms(shifts: Shifts) -> Iterator[_Term]:
    yield _Term(INTERCEPT, ("base_rate",), np.ones(len(shifts.rows)))
    for name in dict.fromkeys(name for p in shifts.placements for name in condition_names(shifts.sheet, p)):
        column, needs = shifts.condition(name), "no survey on or before their date"
        yield _Term(name, ("per_condition", name), column, ("conditions", name), needs=needs)
    spell = shifts.own("work_hours")
    half = spell if isinstance(spell, str) else spell / 2
    yield _Term("work_hours/2", ("fatigue_slope",), half, ("work_hours",), 0.5, "no work_hours")
    bits = shifts.own("uncertainty_bits")
    yield _Term("uncertainty_bits", ("per_bit",), bits, ("uncertainty_bits",), needs="no uncertainty_bits")


def _level_terms(shifts: Shifts, model: _Model) -> Iterator[_Term]:
    """A term for each skill level. Where the shifts' levels are not known, the study's mix of levels stands in."""
    sheet, placements = shifts.sheet, shifts.placements
    given = [written(placement.parameters, _LEVEL_RATES) for placement in placements]
    levels = shifts.levels() if any(rates is not None for rates in given) else ""
    names = shifts.level_names
    if not isinstance(levels, str) and any(isinstance(rates, list) and len(rates) != len(names) for rates in given):
        levels = f"the data have {len(names)} levels ({listed(names)}), and the study has not; make them agree"
    if isinstance(levels, str):
        for inner in dict.fromkeys(path for rates in given for path, x in leaves(rates, _LEVEL_RATES) if x == ESTIMATE):
            sheet.refuse(placements, inner, levels)
        model.known += _spread(shifts, [_training_rate(sheet, placement) for placement in placements])
        return
    model.known += _spread(
        shifts, [_training_rate(sheet, p) * (x is None) for p, x in zip(placements, given, strict=True)]
    )
    whole = [placement for placement, rates in zip(placements, given, strict=True) if rates == ESTIMATE]
    for path in origins(whole, _LEVEL_RATES):
        sheet.values[path] = [0.0] * len(names)
        sheet.values[*path, len(names) - 1] = 0.0  # the top level is the base
    for i, name in enumerate(names):
        column = np.where(np.isnan(levels), np.nan, levels == i)
        yield _Term(f"level={name}", (*_LEVEL_RATES, i), column, needs="no assessment on or before their date")


def _training_rate(sheet: Worksheet, placement: Placement) -> float:
    keys = placement.parameters.get("training", {})
    training = {key: sheet.value(placement, ("training", key)) for key in keys}
    hours = sheet.value(placement, ("shift_hours",))
    if sheet.problems or any(x is None for _, x in leaves([training, hours])):
        return 0.0
    return float(skill(training, placement.parameters["training_cycles"], hours).rate)


def _spread(shifts: Shifts, by_site: list[float]) -> Array:
    """A number of each site for each of its shifts. Those of no known site get the mean."""
    spread: Array = np.array([*by_site, by_site[0] + np.mean(np.array(by_site) - by_site[0])])[shifts.place]
    return spread


def _add(shifts: Shifts, model: _Model, term: _Term) -> None:
    sheet, placements, inner = shifts.sheet, shifts.placements, term.coefficient
    having = [p for p in placements if inner[0] != "per_condition" or inner[1] in condition_names(sheet, p)]
    requests = sheet.requests(shifts.kind, inner, [p for p in having if p.origin(inner) not in sheet.values])
    if isinstance(term.column, str):
        sheet.refuse(requests.get(ESTIMATE, ()), inner, term.column)
        parts = [(sheet.value(p, inner) or 0.0) * (_today(sheet, p, term) or 0.0) * term.scale for p in placements]
        model.known += _spread(shifts, parts)
        return
    open_sites = {placement.site for asking in requests.values() for placement in asking}
    given = _spread(shifts, [0.0 if p.site in open_sites else sheet.value(p, inner) or 0.0 for p in placements])
    column, needed = np.nan_to_num(term.column), given > 0
    if given.any() and np.ptp(given) == 0 and not requests:
        name = _unused(term.name, model)
        model.columns[name], model.fixed[name] = column, float(given[0])
    else:
        model.known += given * column
    for request, asking in requests.items():
        sites = {placement.site for placement in asking}
        part = _spread(shifts, [float(placement.site in sites) for placement in placements])
        name = _unused(
            term.name if len(requests) == 1 else f"{term.name} at {listed((p.site for p in asking), 2)}", model
        )
        model.columns[name], model.asked[name] = column * part, (term, asking)
        needed = needed | (part > 0)
        if request != ESTIMATE:
            model.priors[name] = request
    model.lacking[term.needs] = model.lacking.get(term.needs, False) | (needed & np.isnan(term.column))


def _unused(name: str, model: _Model) -> str:
    return _unused(f"{name}'", model) if name in model.columns else name


def _today(sheet: Worksheet, placement: Placement, term: _Term) -> Any:
    if term.today == ("uncertainty_bits",) and (degree := sheet.value(placement, ("uncertainty_degree",))):
        return -float(np.log2(1 - degree))
    return sheet.value(placement, term.today) if term.today else None


def _design(shifts: Shifts, model: _Model) -> Design | None:
    """The design over the shifts that have all that it needs."""
    used = ~np.any(list(model.lacking.values()), axis=0)
    if ignored := int((~used).sum()):
        reasons = ", ".join(f"{int(rows.sum()):,} with {needs}" for needs, rows in model.lacking.items() if rows.any())
        message = f"errors of {shifts.kind.name}: {ignored:,} of {counted(len(used), 'shift')} ignored ({reasons})"
        shifts.sheet.notices.append(Notice("data", message, ignored > 0.05 * len(used)))
        shifts.sheet.ignore("shifts", ignored)
        if not used.any():
            for term, asking in model.asked.values():
                shifts.sheet.refuse(asking, term.coefficient, f"no shift can be used ({reasons}); add what they lack")
            return None
    rows = shifts.rows[used]
    columns = {name: column[used] for name, column in model.columns.items()}
    errors, hours = rows["errors"].to_numpy(float), rows["hours"].to_numpy(float)
    return Design(errors, hours, columns, operators_of(rows), model.fixed, model.priors, model.known[used])


def _write(sheet: Worksheet, kind: Kind, model: _Model, fit: Fit) -> None:
    detail, places = fit.detail, []
    data = evidence(detail["errors"], "errors", detail["hours"])
    for name, share in fit.data_shares.items():
        (term, asking), found = model.asked[name], detail["coefficients"][name]
        interval = [float(limit or 0.0) for limit in found["interval"] or ()]
        finding = Finding(
            found["estimate"], interval, "posterior" if name in model.priors else "regression", data, share
        )
        if term.name == INTERCEPT and name not in model.priors and not detail["errors"]:  # nobody is free of errors
            finding = Finding(0.5 / (detail["hours"] * found["mean"]), interval, "jeffreys", data, 0.0)
        places.append(origins(asking, term.coefficient))
        for path in places[-1]:
            sheet.write(path, finding)
    if places:
        sheet.keep(f"error coefficients of {kind.name}", fit.law, places)


def _extrapolations(sheet: Worksheet, model: _Model, fit: Fit) -> Iterator[str]:
    """Where today's value, or an option, takes a fitted column outside the range of the shifts."""
    for column in fit.data_shares:
        term, asking = model.asked[column]
        if not term.today:
            continue
        name = str(term.today[-1])
        low, high = (limit / term.scale for limit in fit.detail["coefficients"][column]["range"])
        outside: dict[str, list[float]] = {}
        for (today, _), placement in {(_today(sheet, p, term) or 0.0, p.without): p for p in asking}.items():
            choices = placement.choices
            ways = {"today": {today}} | {
                f"option {choice}={label}": reachable(name, today, {choice: {label: option}}) - {today}
                for choice, options in choices.items()
                for label, option in options.items()
            }
            far = {way: [x for x in values if not low - 1e-9 <= x <= high + 1e-9] for way, values in ways.items()}
            if not any(far.values()):
                far["options together"] = [x for x in reachable(name, today, choices) if not low <= x <= high]
            for way, values in far.items():
                outside.setdefault(way, []).extend(values)
        for way, values in outside.items():
            if values:
                worst = max(sorted(values), key=lambda x: max(low - x, x - high))
                yield f"{way} has {name} at {number(worst)} (seen: {number(low)} to {number(high)})"
