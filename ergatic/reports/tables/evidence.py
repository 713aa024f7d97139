"""The tables of what a plan stands on: the estimates, the data, the checks and the provenance."""

from collections.abc import Iterator, Sequence
from typing import Final, TypeAlias

from ergatic.estimation.calibration.results import Estimates, Evidence, Parameter
from ergatic.estimation.results import METHODS
from ergatic.formatting import number
from ergatic.reports.labels import SPAR_H_FACTOR, moment
from ergatic.reports.reported_plan import ReportedPlan
from ergatic.reports.tables.table import ReportColumn, ReportTable, per
from ergatic.runs.archive import StoredRun
from ergatic.runs.changes import MovedEstimate
from ergatic.version import __version__

ParameterKey: TypeAlias = tuple[str | None, str, str]

STATUS: Final = {"optimal": "proven best", "feasible": "not proven best", "infeasible": "no plan possible"}


def key_of(parameter: Parameter | MovedEstimate) -> ParameterKey:
    return parameter["site"], parameter["name"], parameter["parameter"]


def ranked_parameters(r: ReportedPlan, most: int) -> list[Parameter]:
    """Those with an interval first. If there are over `most`: those that moved, the shared, then site by site."""
    parameters = sorted(r.estimates["parameters"], key=lambda p: p["interval"] is None)
    if len(parameters) <= most:
        return parameters
    moved = {key_of(move) for move in r.changes["estimates"][: most // 3]} if r.changes else set()
    return sorted(parameters, key=lambda p: (key_of(p) not in moved, r.sites.get(p["site"] or "", -1)))


def estimates(r: ReportedPlan) -> ReportTable:
    most = 80
    rows = [
        (
            *(p["name"], r.label(p["name"], p["parameter"]), p["site"] or "all"),
            *(
                p["estimate"],
                p["interval"],
                p["unit"],
                "table value" if _from_table(p) else _evidence(p["data"]),
                p["data_share"],
            ),
            *(p["data"]["count"], p["data"]["of"], p["data"]["hours"], METHODS[p["method"]], p["parameter"]),
        )
        for p in ranked_parameters(r, most)
    ]
    columns = (
        *map(ReportColumn, ("Of", "Parameter", "Site")),
        ReportColumn("Estimate", "probability"),
        ReportColumn(r.interval_title, "probability", interval=True),
        ReportColumn("Unit", "word"),
        ReportColumn("Data"),
        ReportColumn("From its own data", "bar"),
        ReportColumn("Count", "number", on_page=False),
        ReportColumn("Counted", on_page=False),
        ReportColumn("Observed over", "number", "hours", on_page=False),
        ReportColumn("Method", on_page=False),
        ReportColumn("Key in the study", on_page=False),
    )
    note = (
        "What does not come from a parameter's own data comes from the study's prior or, for a pooled failure rate, "
        "from the other sites. Logs cannot show very rare events, so there the prior carries the estimate. A number "
        "with no interval is taken as certain; conditions are in the units of their surveys."
    )
    return ReportTable("Estimates", columns, rows, note, most)


def tracks(r: ReportedPlan) -> dict[ParameterKey, list[Parameter | None]]:
    """Each parameter of this run, as it was in each run of the history."""
    runs = [{key_of(p): p for p in run.estimates["parameters"]} for run in r.history]
    return {key: [run.get(key) for run in runs] for key in runs[-1]}


def estimate_history(r: ReportedPlan) -> ReportTable:
    rows = []
    for (site, name, parameter), track in tracks(r).items() if len(r.history) > 1 else ():
        unit = track[-1] and track[-1]["unit"]
        label = r.label(name, parameter)
        rows.append((name, label, site or "all", unit, *(p and p["estimate"] for p in track)))
    columns = (
        *map(ReportColumn, ("Of", "Parameter", "Site", "Unit")),
        *(ReportColumn(r.id, "probability") for r in r.history),
    )
    return ReportTable("Estimates over runs", columns, rows, "Each estimate in the latest runs, oldest first.")


def runs(history: Sequence[StoredRun], currency: str) -> ReportTable:
    """Newest first."""
    rows = []
    for run in reversed(history):
        x = run.summary
        status = STATUS[x["status"]] + ("" if x["currency"] == currency else f"; in {x['currency'] or 'no currency'}")
        costs, hazards = (x["today_total_cost"], x["total_cost"]), (x["today_hazard_rate"], x["hazard_rate"])
        rows.append((run.id, status, x["capital"], *costs, *hazards))
    columns = (
        ReportColumn("Run", "word"),
        ReportColumn("Plan"),
        ReportColumn("Capital", "money", currency),
        *(ReportColumn(title, "money", per(currency), "Total cost") for title in ("Today", "Plan")),
        *(ReportColumn(title, "number", "per hour", "Hazard rate") for title in ("Today", "Plan")),
    )
    return ReportTable("Runs", columns, rows, "Total cost is cash and accident risk together.", most=40)


def data(r: ReportedPlan) -> ReportTable:
    fates: Final = ("read", "used", "duplicate", "ignored", "rejected")
    windows, tables = (r.run.manifest["windows"], r.run.rows) if r.run else ({}, {})
    rows = [
        (name, *(totals[fate] for fate in fates), f"{w['from']} to {w['to']}" if (w := windows.get(name)) else None)
        for name, totals in tables.items()
    ]
    columns = (
        ReportColumn("Table"),
        *(ReportColumn(f.capitalize(), "count", group="Rows") for f in fates),
        ReportColumn("Window"),
    )
    note = (
        "Every row read is used, a duplicate from overlapping exports, ignored (outside the window, for one) or "
        "rejected. The run's rejected.csv gives the file, line and reason of each rejected row."
    )
    return ReportTable("Data", columns, rows, note)


def columns_read(r: ReportedPlan) -> ReportTable:
    rows = [
        (
            *(table, found["file"]),
            ", ".join(x if x == header else f"{header} as {x}" for x, header in found["columns"].items()),
            ", ".join(found["passed_over"]) or None,
        )
        for table, reading in (r.run.manifest.get("tables", {}).items() if r.run else ())
        for found in reading["understood"]
    ]
    return ReportTable("Columns", [*map(ReportColumn, ("Table", "File", "Read", "Passed over"))], rows, most=20)


def checks(r: ReportedPlan) -> ReportTable:
    columns = (
        *map(ReportColumn, ("Of", "Check")),
        ReportColumn("Found", "number"),
        ReportColumn("If the model holds", "number"),
        ReportColumn("Finding"),
    )
    rows = sorted(_checks(r.estimates), key=lambda row: not row[0])
    return ReportTable("Model checks", columns, [row[1:] for row in rows])


def notices(r: ReportedPlan, concerns: list[str]) -> ReportTable:
    rows = [("plan", True, message) for message in concerns]
    rows += [(notice.topic, notice.serious, notice.message) for notice in r.notices]
    columns = (ReportColumn("Topic"), ReportColumn("Could change the decision", "flag"), ReportColumn("Message"))
    return ReportTable("Warnings and assumptions", columns, rows)


def inputs(r: ReportedPlan) -> ReportTable:
    files = r.run.manifest["inputs"] if r.run else []
    rows = [(f["table"] or "study", f["name"], f["bytes"], f["sha256"]) for f in files]
    columns = (
        ReportColumn("Table"),
        ReportColumn("File"),
        ReportColumn("Size", "count", "bytes"),
        ReportColumn("SHA-256", "code"),
    )
    return ReportTable("Inputs", columns, rows, most=30)


def provenance(r: ReportedPlan) -> ReportTable:
    economics, drawn = r.study.economics, r.drawn(r.plan.get("uncertainty"))
    rows = [
        ("Study", r.plan["name"]),
        ("Economics", f"capital spread over {number(economics.years)} years at {economics.discount_rate * 100:g}%"),
    ]
    if drawn:
        rows.append(("Random draws", f"{drawn['draws']:,}, with seed {drawn['seed']}"))
    if r.run:
        manifest = r.run.manifest
        rows += [
            ("Run", f"{r.run.id}, made {moment(r.run.created)}"),
            ("Software", ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())),
            ("Fingerprint of the inputs", manifest["fingerprint"]),
        ]
    else:
        rows.append(("Software", f"ergatic {__version__}"))
    return ReportTable("Provenance", (ReportColumn("Item", "word"), ReportColumn("Value")), rows)


def _from_table(p: Parameter) -> bool:
    return p["parameter"] == SPAR_H_FACTOR and p["method"] == "prior"


def _evidence(evidence: Evidence) -> str:
    count, plural = evidence["count"], evidence["of"]
    return f"{number(count)} {plural.removesuffix('s') if count == 1 else plural}" if plural else "none"


def _checks(estimates: Estimates) -> Iterator[tuple[object, ...]]:
    """Each row starts with whether it shows trouble."""
    for name, failures in estimates["failures"]["equipment"].items():
        if trend := failures["trend"]:
            finding = "rising" if trend["rising"] else "no significant rise"
            yield trend["rising"], name, "Trend in failures (Laplace statistic)", trend["laplace"], 0, finding
        for tail in failures["repair_tail"]:
            check = f"Mean hours of repair beyond a wait of {number(tail['allowed_hours'])} h"
            finding = "longer than modelled" if tail["longer"] else "not clearly longer"
            yield tail["longer"], name, check, tail["observed"], tail["modelled"], finding
    for name, fit in estimates["errors"].items():
        if fit["dispersion"] is not None:
            yield False, name, "Scatter of errors (Pearson's dispersion)", fit["dispersion"], 1, None
        if rival := fit["rival"]:
            lead = fit["aic"] - rival["aic"]
            finding = (
                "about equal" if abs(lead) < 2 else f"the {rival['link'] if lead > 0 else fit['link']} link is ahead"
            )
            yield lead > 2, name, f"AIC, less that of the {rival['link']} link", lead, None, finding
    for name, training in estimates["training"].items():
        finding = "kept in the matrix" if training["falls"] else "none"
        yield False, name, f"Falls in skill among {training['pairs']:,} reassessments", training["falls"], None, finding
