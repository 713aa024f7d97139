"""Tables for the user to fill in with a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import datetime
from importlib.resources import files
from typing import Final

from ergatic.scaffold.files import STUDY

_SITES: Final = ("site", "region", "downtime_cost", "accident_cost", "hazard_limit")
_ASSETS: Final = ("site", "equipment", "count")
_BLANK: Final = {
    "failures": "id,site,equipment,start,end,outcome",
    "shifts": "date,site,role,operator,hours,errors,work_hours,uncertainty_bits",
    "conditions": "site,role,date",
    "assessments": "operator,role,date,cycle,score",
    "states": "unit,equipment,time,state",
    "messages": "site,role,sent,received,count",
    "workload": "respondent,role,function,share_of_shift",
}


def blank_files() -> dict[str, bytes]:
    """A whole workspace with nothing in it."""
    study = files("ergatic.scaffold").joinpath("templates", "blank.yaml").read_bytes()
    return {STUDY: study} | {f"data/{kind}.csv": f"{header}\n".encode() for kind, header in _BLANK.items()}


def sites_form(sites: Iterable[str]) -> tuple[str, bytes]:
    """The file's name and its content."""
    return _form("sites", _SITES, [[site] for site in sites])


def assets_form(pairs: Iterable[Sequence[str]], absent: Iterable[Sequence[str]] = ()) -> tuple[str, bytes]:
    """The pairs of a site and equipment that are `absent` from the log start with no units."""
    return _form("assets", _ASSETS, [*pairs, *([*pair, "0"] for pair in absent)])


def _form(table: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> tuple[str, bytes]:
    """CSV, unless a spreadsheet would take some name in it for a formula, a number or a date."""
    if all(any(map(str.isalpha, name)) and name[0] not in "=+-@" for row in rows for name in row[:2]):
        text = io.StringIO()
        csv.writer(text).writerows([header, *([*row, *[""] * (len(header) - len(row))] for row in rows)])
        return f"{table}.csv", text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # The same draft gives the same bytes.
        sheet = book.add_worksheet(table)
        sheet.set_column(0, len(header) - 1, 22)
        for i, row in enumerate([header, *rows]):
            for j, name in enumerate(row):
                sheet.write_string(i, j, name)
    return f"{table}.xlsx", content.getvalue()
