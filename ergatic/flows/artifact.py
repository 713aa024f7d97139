"""A run's summary for Prefect's own pages, in Markdown in which users' text stays text."""

import re
from collections.abc import Iterable, Sequence
from typing import Final

from ergatic.flows.results import RunResult
from ergatic.formatting import counted, money, number, printable
from ergatic.optimisation.results import Plan

KEY: Final = "ergatic-run"

_MOST_ROWS: Final = 50
_MARKUP: Final = re.compile(r"[!-/:-@\[-`{-~]")


def headline(result: RunResult) -> str:
    """The outcome in a line of plain text."""
    plan = result["plan"]
    if plan is None:
        return f"Held: {' '.join(result['holds'])}"
    if result["status"] == "unchanged":
        return f"The study and the data are those of run {result['id']}, which stays current."
    if plan["status"] == "infeasible":
        return f"Published run {result['id']}: no plan meets the limits."
    cost = money(plan["total_cost"], plan["currency"])
    return f"Published run {result['id']}: {counted(len(plan['purchases']), 'option')}, total cost {cost} a year."


def summary(result: RunResult) -> str:
    plan = result["plan"]
    if plan is None:
        current = f"Run {result['current']} stays current." if result["current"] else "There is no run yet."
        parts = ["# Run held", _text(current), _bullets(result["holds"])]
    else:
        parts = [
            f"# {_text(plan['name'])}",
            _text(headline(result)),
            *_plan(plan),
            _text(f"Report: {result['report']}"),
        ]
    rows = [[table, *(f"{count:,}" for count in counts.values())] for table, counts in result["rows"].items()]
    if rows:
        parts += ["## Rows", _table(["table", *next(iter(result["rows"].values()))], rows)]
    if result["warnings"]:
        parts += ["## Warnings", _bullets(result["warnings"])]
    return "\n\n".join(parts) + "\n"


def _plan(plan: Plan) -> list[str]:
    if plan["status"] == "infeasible":
        return [_bullets([reason["message"] for reason in plan["reasons"]])]
    today, currency = plan["today"], plan["currency"]
    figures = [
        ["total cost a year", money(today["total_cost"], currency), money(plan["total_cost"], currency)],
        ["hazard rate an hour", number(today["hazard_rate"]), number(plan["hazard_rate"])],
        ["capital", "", money(plan["capital"], currency)],
    ]
    bought = [
        [p["site"], p["name"], f"{p['choice']}={p['option']}", money(p["capital"], currency)] for p in plan["purchases"]
    ]
    purchases = ["## What to buy", _table(["site", "for", "option", "capital"], bought)] if bought else []
    return [_table(["", "today", "plan"], figures), *purchases]


def _table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(map(_text, cells))} |"

    return "\n".join([line(headers), "|---" * len(headers) + "|", *map(line, rows[:_MOST_ROWS])]) + _more(rows)


def _bullets(items: Sequence[str]) -> str:
    return "\n".join(f"- {_text(item)}" for item in items[:_MOST_ROWS]) + _more(items)


def _more(items: Sequence[object]) -> str:
    return f"\n\nand {len(items) - _MOST_ROWS:,} more" if len(items) > _MOST_ROWS else ""


def _text(text: str) -> str:
    """On one line, with every ASCII punctuation mark escaped."""
    return _MARKUP.sub(r"\\\g<0>", " ".join(printable(text).split()))
