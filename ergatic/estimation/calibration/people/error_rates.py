"""A role's error rates, from the regression on its shifts. Coefficients that the study gives are held fixed."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ergatic.config.options import reachable
from ergatic.config.study import Kind, Placement
from ergatic.errors import InputError, Notice, dotted, listed
from ergatic.estimation.calibration.people.conditions import condition_names
from ergatic.estimation.calibration.people.shifts import Shifts
from ergatic.estimation.calibration.people.terms import CALIBRATION, LEVEL_RATES, Term, Terms
from ergatic.estimation.calibration.worksheet import Finding, Worksheet, evidence, is_open, origins, written
from ergatic.estimation.regression.design import INTERCEPT, Design, column_faults, operators_of
from ergatic.estimation.regression.fit import Fit, regress
from ergatic.formatting import counted, number
from ergatic.models.spec import ESTIMATE, Array, LognormalPrior, leaves

KEYS: Final = ("base_rate", "per_condition", "fatigue_slope", "per_bit", "training", "spar_h")


@dataclass
class _Model:
    """The design as it is built, over all shifts."""

    known: Array
    columns: dict[str, Array] = field(default_factory=dict)
    fixed: dict[str, float] = field(default_factory=dict)
    priors: dict[str, LognormalPrior] = field(default_factory=dict)
    asked: dict[str, tuple[Term, list[Placement]]] = field(default_factory=dict)
    lacking: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    """For each thing that a shift may need, which shifts lack it."""


def fill_errors(sheet: Worksheet, kind: Kind) -> Terms | None:
    """Returns the terms of the role's shifts, if it has any."""
    placements = sheet.placed[kind]
    inners = [("base_rate",), ("per_condition",), ("fatigue_slope",), ("per_bit",), LEVEL_RATES, CALIBRATION]
    below = ((inner, written(p.parameters, inner)) for inner in inners for p in placements)
    wanted = list(dict.fromkeys(path for inner, tree in below for path, x in leaves(tree, inner) if is_open(x)))
    wanted = [inner for inner in wanted if sheet.requests(kind, inner)]
    rows = sheet.rows_of(kind, "shifts", KEYS)
    if isinstance(rows, str):
        for inner in wanted:
            sheet.refuse(placements, inner, rows)
        return None
    terms = Terms(Shifts(sheet, kind, rows))
    if wanted:
        _regress(terms)
        sheet.caution_if_stale(kind, "shifts", rows)
    return terms


def _regress(terms: Terms) -> None:
    shifts, sheet, kind = terms.shifts, terms.sheet, terms.shifts.kind
    before = len(sheet.problems)
    model = _Model(_training(terms))
    for term in terms.all:
        _add(terms, model, term)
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
    for name in fit.data_shares:
        _follow_works(terms, *model.asked[name], model.columns[name])
    if beyond := list(dict.fromkeys(_extrapolations(terms, model, fit))):
        message = f"errors of {kind.name}: extrapolation outside the observed range: {listed(beyond, 8)}"
        sheet.notices.append(Notice("model", message, True))


def _training(terms: Terms) -> Array:
    """The part of each shift's rate that the study's mix of levels stands in for, where its own level is not known."""
    sheet, placements, given = terms.sheet, terms.shifts.placements, terms.given_rates
    if isinstance(terms.levels, str):
        for inner in dict.fromkeys(path for rates in given for path, x in leaves(rates, LEVEL_RATES) if x == ESTIMATE):
            sheet.refuse(placements, inner, terms.levels)
        return terms.training_rates(terms.trees, False)
    whole, size = (
        [p for p, rates in zip(placements, given, strict=True) if rates == ESTIMATE],
        len(terms.shifts.level_names),
    )
    for path in origins(whole, LEVEL_RATES):
        sheet.values[path] = [0.0] * size
        sheet.values[*path, size - 1] = 0.0  # the top level is the base
    return terms.training_rates(terms.trees, True)


def _add(terms: Terms, model: _Model, term: Term) -> None:
    shifts, sheet, placements, inner = terms.shifts, terms.sheet, terms.shifts.placements, term.coefficient
    having = [p for p in placements if not term.is_condition or term.name in condition_names(sheet, p)]
    requests = sheet.requests(shifts.kind, inner, [p for p in having if p.origin(inner) not in sheet.values])
    factor, fixed = terms.options_on(term)
    if isinstance(term.column, str):
        sheet.refuse(requests.get(ESTIMATE, ()), inner, term.column)
        model.known += (shifts.of_sites(terms.bare(term)) * factor + fixed) * terms.stand_in(term)
        return
    open_sites = {placement.site for asking in requests.values() for placement in asking}
    given = shifts.of_sites([x * (p.site not in open_sites) for p, x in zip(placements, terms.bare(term), strict=True)])
    model.known += fixed * np.nan_to_num(term.column)
    column, needed = factor * np.nan_to_num(term.column), given + fixed > 0
    if given.any() and np.ptp(given) == 0 and not requests:
        name = _unused(term.name, model)
        model.columns[name], model.fixed[name] = column, float(given[0])
    else:
        model.known += given * column
    for request, asking in requests.items():
        sites = {placement.site for placement in asking}
        part = shifts.of_sites([float(placement.site in sites) for placement in placements])
        name = _unused(
            term.name if len(requests) == 1 else f"{term.name} at {listed((p.site for p in asking), 2)}", model
        )
        model.columns[name], model.asked[name] = column * part, (term, asking)
        needed = needed | (part > 0)
        if isinstance(request, LognormalPrior):
            model.priors[name] = request
    model.lacking[term.needs] = model.lacking.get(term.needs, False) | (needed & np.isnan(term.column))


def _unused(name: str, model: _Model) -> str:
    return _unused(f"{name}'", model) if name in model.columns else name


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


def _follow_works(terms: Terms, term: Term, asking: list[Placement], column: Array) -> None:
    shifts, paths = terms.shifts, origins(asking, term.coefficient)
    weights = column * shifts.rows["hours"].to_numpy(float)
    if len(term.coefficient) == 1 and weights.any():
        terms.sheet.follow_works(
            shifts.kind,
            "error coefficients",
            dotted(term.coefficient),
            paths,
            lambda under: float(weights @ shifts.of_phases(under) / weights.sum()),
        )


def _extrapolations(terms: Terms, model: _Model, fit: Fit) -> Iterator[str]:
    """Where today's value, or an option, takes a fitted column outside the range of the shifts."""
    shifts = terms.shifts
    latest = dict(zip(shifts.placements, shifts.history.latest.tolist(), strict=True))
    for column in fit.data_shares:
        term, asking = model.asked[column]
        if not term.measures:
            continue
        name = str(term.measures[-1])
        low, high = (limit / term.scale for limit in fit.detail["coefficients"][column]["range"])
        outside: dict[str, list[float]] = {}
        alike = {(term.in_study(terms.trees[latest[p]]), p.without, *p.installed.items()): p for p in asking}
        for placement in alike.values():
            today, bare = term.in_study(terms.trees[latest[placement]]), term.in_study(shifts.bare_tree(placement))
            choices = placement.choices
            ways = {"today": {today}} | {
                f"option {choice}={label}": reachable(name, bare, {choice: {label: option}}) - {bare}
                for choice, options in choices.items()
                for label, option in options.items()
            }
            far = {way: [x for x in values if not low - 1e-9 <= x <= high + 1e-9] for way, values in ways.items()}
            if not any(far.values()):
                far["options together"] = [x for x in reachable(name, bare, choices) - {bare} if not low <= x <= high]
            for way, values in far.items():
                outside.setdefault(way, []).extend(values)
        for way, values in outside.items():
            if values:
                worst = max(sorted(values), key=lambda x: max(low - x, x - high))
                yield f"{way} has {name} at {number(worst)} (seen: {number(low)} to {number(high)})"
