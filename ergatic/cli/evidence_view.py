"""What `check` and `run` show of the data: how it was read, and how the study compares with it."""

from collections.abc import Mapping

from ergatic.cli import terminal
from ergatic.cli.run_view import short_table
from ergatic.data.understanding import in_words
from ergatic.errors import listed
from ergatic.estimation.calibration.results import Agreement, BadActor, Effects, what_was_compared
from ergatic.formatting import number
from ergatic.runs.archive import TableReading


def show_tables(tables: Mapping[str, TableReading]) -> None:
    for kind, table in tables.items():
        window = f", {table['window']['from']} to {table['window']['to']}" if table["window"] else ""
        terminal.say(f"{kind}: {listed(table['files'])}{window}", "bold")
        for line in in_words(table["understood"]):
            terminal.say(f"  {line}")


def show_agreement(agreement: Agreement | None) -> None:
    """All sites together, and each site that disagrees."""
    if not agreement:
        return
    rows = [
        [
            c["site"] or "all",
            c["name"],
            what_was_compared(c),
            c["verdict"],
            number(c["expected"]),
            number(c["observed"]),
        ]
        for c in sorted(agreement["totals"] + agreement["sites"], key=lambda c: c["verdict"] == "agrees")
        if c["verdict"] != "agrees" or c["site"] is None
    ]
    short_table("Expected against observed", ["site", "for", "what", "verdict", "expected", "observed"], rows, 4)


def show_effects(effects: Effects) -> None:
    findings = [
        f"{option} on {name}: {effect['finding']}"
        for name, choices in effects.items()
        for options in choices.values()
        for option, parameters in options.items()
        for effect in parameters.values()
    ]
    if findings:
        terminal.say("\nDid it work?", "bold")
    for finding in findings:
        terminal.say(f"  - {finding}")


def show_bad_actors(assets: list[BadActor]) -> None:
    rows = [[a["asset_id"], a["site"], a["name"], f"{a['failures']:,}", number(a["expected"])] for a in assets]
    short_table("Assets that fail far more than their like", ["asset", "site", "for", "failures", "expected"], rows, 3)
