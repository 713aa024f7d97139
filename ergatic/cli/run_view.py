"""What the commands about runs share: naming a run, and showing rows, estimates and changes to people."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Final

from ergatic.cli import terminal
from ergatic.formatting import MISSING, counted, number
from ergatic.runs import archive
from ergatic.runs.archive import RowTotals, StoredRun
from ergatic.runs.changes import Changes

RUN_HELP: Final = "an id, latest, previous, or a run's folder"
MOST_ROWS: Final = 40


def add_workspace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workspace", default=".", type=Path, help="whose runs are meant (default: this folder)")


def named_run(workspace: Path, name: str) -> StoredRun:
    """The run that a word on the command line names. A workspace's folder stands for its latest run."""
    meant: Path | str = name
    with suppress(OSError):  # Not every word can be a path.
        if name not in ("", "latest", "previous") and Path(name, archive.RUNS).is_dir():
            workspace, meant = Path(name), "latest"
        elif name and Path(name, archive.MANIFEST).is_file():
            meant = Path(name)
    return archive.find_run(workspace, meant)


def nearby(path: str) -> str:
    """A path from the current folder, if it is within that."""
    return str(Path(path).relative_to(Path.cwd())) if Path(path).is_relative_to(Path.cwd()) else path


def show_rows(rows: Mapping[str, RowTotals]) -> None:
    if rows:
        cells = [[table, *(f"{count:,}" for count in counts.values())] for table, counts in rows.items()]
        terminal.table("Rows", ["table", *next(iter(rows.values()))], cells)


def show_changes_briefly(changes: Changes) -> None:
    kinds = (
        (changes.get("carried_out", []), "purchase", "carried out"),
        (changes["estimates"], "estimate", "moved by more than chance"),
        (changes["decisions"], "decision", "changed"),
        (changes["limits_missed"], "limit", "newly missed"),
        (changes["limits_met"], "limit", "newly met"),
    )
    parts = [f"{counted(len(found), noun)} {verb}" for found, noun, verb in kinds if found]
    said = f"{', '.join(parts)}; `ergatic diff` lists them" if parts else "no decision changed"
    terminal.say(f"\nSince run {changes['before']['id']}: {said}.")
    if forecast := changes.get("forecast"):
        terminal.say(forecast["finding"])


def short_table(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int) -> None:
    """Nothing for no rows, and only the first of many."""
    if rows:
        terminal.table(title, headers, rows[:MOST_ROWS], text_columns)
    if len(rows) > MOST_ROWS:
        terminal.say(f"... and {len(rows) - MOST_ROWS:,} more; --json lists them all")


def span(interval: Sequence[float] | None, form: Callable[[float], str] = number) -> str:
    return f"{form(interval[0])} to {form(interval[1])}" if interval else MISSING
