"""report.html: one file that needs no network and no script."""

from collections.abc import Sequence
from pathlib import Path

from ergatic.data.runs import StoredRun
from ergatic.reports.contents import all_tables
from ergatic.reports.pages import render
from ergatic.reports.subject import Subject


def write_report(run: StoredRun, earlier: Sequence[StoredRun], path: Path) -> None:
    """`earlier` runs give the estimates their history."""
    subject = Subject(run, earlier)
    path.write_bytes(render("report.html", s=subject, t=all_tables(subject)))
