"""The text of a drafted study. It names no site, so it is as short for 5,000 of them as for 5."""

import json
import re
from collections.abc import Collection, Mapping
from typing import Final, NamedTuple

from ergatic.config.sources import Source
from ergatic.config.validation import TODO
from ergatic.data.cells.names import tidy
from ergatic.errors import KeyPath
from ergatic.formatting import counted, printable

_MOST_MERGED_SHOWN: Final = 8


class OpenFigure(NamedTuple):
    """A figure that no table gives, and that the draft marks as TODO."""

    path: KeyPath
    label: str
    help: str
    example: float


class DraftedKind(NamedTuple):
    name: str
    failures: int
    repaired: bool
    """Whether the log says how long any of its repairs took."""
    dated: bool
    """Whether the register says when each of its units was installed."""


FIGURES: Final = {
    "years": ("Years", "the life over which capital is spread", 15),
    "discount_rate": ("Discount rate", "0.04 for 4% a year", 0.04),
    "repair_hours": ("Mean repair in hours", "the mean; the log does not say when repairs ended", 2),
    "stoppage_share": ("Share of failures that only stop it", "the rest would be accidents", 0.9995),
    "downtime_cost": ("Cost of downtime", "of an hour in which one unit stands still", 500),
    "accident_cost": ("Cost of an accident", "of one accident", 2_000_000),
}
"""The label, the meaning and an example of each figure that may be open."""

_MONITOR: Final = "monitor: {coverage: 0.6, failure_rate: 2.0e-5, stoppage_share: 0.1, repair_hours: 168}"
_PEOPLE: Final = """\
# The staff who work round a stopped unit with the interlocks off. Without them, the hazard is understated.
# roles:
#   signaller:
#     shift_hours: 12
#     dangerous_share: 0.02         # of errors made while the interlocks are off
#     spar_h: {diagnoses_per_hour: 0.2, actions_per_hour: 4, ergonomics: poor}   # table values: no shift log needed
#     choices:
#       desk:
#         new-desk: {capital: 15000, set: {ergonomics: good}}"""


class StudyText:
    def __init__(
        self,
        name: str,
        kinds: list[DraftedKind],
        open_costs: Collection[str],
        sources: Mapping[str, Source],
        merged: Mapping[str, Mapping[str, int]],
    ) -> None:
        self.open: list[OpenFigure] = []
        self._lines: list[str] = []
        self._top(name)
        self._equipment(kinds)
        self._lines += ["", _PEOPLE]
        self._site_defaults(open_costs)
        self._lines += ["", "data:"]
        for table, source in sources.items():
            self._source(table, source, merged if table == "failures" else {})

    def encode(self) -> bytes:
        return "\n".join([*self._lines, ""]).encode()

    def _add(self, depth: int, key: str, value: object = "", comment: str = "") -> None:
        line = f"{'  ' * depth}{key}: {value}".rstrip()
        self._lines.append(f"{line:<34}  # {printable(tidy(comment))}" if comment else line)

    def _ask(self, *path: str, explain: bool = True) -> None:
        label, meaning, example = FIGURES[path[-1]]
        self.open.append(OpenFigure(path, f"{label}: {path[1]}" if len(path) > 2 else label, meaning, example))
        self._add(len(path) - 1, path[-1], TODO, meaning if explain else "")

    def _top(self, name: str) -> None:
        self._lines += [
            f"# Drafted from a failure log. Replace each {TODO} with your figure, and check what `data` says.",
            "# `ergatic check` says what is still missing. Times are in hours and rates are per hour.",
            "format: 1",
        ]
        self._add(0, "name", _quoted(name))
        self._add(0, "currency", "EUR", "only a label")
        self._add(0, "economics")
        self._ask("economics", "years")
        self._ask("economics", "discount_rate")
        self._add(0, "# limits", "{budget: 100000}", "the most capital that a plan may spend")

    def _equipment(self, kinds: list[DraftedKind]) -> None:
        self._lines += [
            "",
            "# stoppage_share is the share of failures that only stop a unit; the rest are accidents. A log is too",
            "# short to show it, so give a number, or a prior worth so many failures: {prior: 0.999, weight: 1000}.",
            "# `choices` is what could be bought, priced for one unit. The figures in the comments are made up.",
            "equipment:",
        ]
        for i, kind in enumerate(kinds):
            self._add(1, _quoted(kind.name), "", f"{counted(kind.failures, 'failure')} in the log")
            self._add(2, "model", "monitored", "" if i else "or duplex, ageing, chain")
            self._add(2, "failure_rate", "estimate")
            if kind.repaired:
                self._add(2, "repair_hours", "estimate")
                self._add(2, "repair_mix", "estimate", "" if i else "a few repairs take far longer than the rest")
            else:
                self._ask("equipment", kind.name, "repair_hours")
            self._ask("equipment", kind.name, "stoppage_share", explain=False)
            if kind.dated:
                self._add(2, "# wear_shape", "estimate", "" if i else "if older units fail more often")
            self._lines += ["    # choices:", "    #   diagnostics:"]
            if i:
                self._lines.append("    #     sensor: {capital: 2500, yearly: 100, scale: {repair_hours: 0.7}}")
            else:
                terms = ("capital: 2500", "yearly: 100", "scale: {repair_hours: 0.7}", _MONITOR)
                self._lines += ["    #     monitor:", *(f"    #       {term}" for term in terms)]

    def _site_defaults(self, open_costs: Collection[str]) -> None:
        self._lines.append("")
        self._add(0, "site_defaults", "", "for every site, where the table of sites is blank")
        for cost in open_costs:
            self._ask("site_defaults", cost)
        self._add(1, "# roles", "[signaller]")
        self._add(1, "# allowed_downtime_hours", 0.5, "how long trains wait before the staff take over")

    def _source(self, table: str, source: Source, merged: Mapping[str, Mapping[str, int]]) -> None:
        self._add(1, table)
        follows = "a * takes in later exports" if table == "failures" else ""
        self._add(2, "files", f"[{', '.join(map(_quoted, source.files))}]", follows)
        if source.from_:
            self._add(2, "from", source.from_, "check that the export is whole from this day")
            self._add(2, "to", source.to, "the last day in the exports, or give a day")
            self._add(2, "timezone", source.timezone, "of times that name none")
        for option in ("day_first", "decimal", "encoding"):
            if (value := getattr(source, option)) is not None:
                self._add(2, option, json.dumps(value))
        for option, filters in (("only", source.only), ("skip", source.skip)):
            if filters:
                pairs = (f"{_quoted(header)}: [{', '.join(map(_quoted, kept))}]" for header, kept in filters.items())
                self._add(2, option, f"{{{', '.join(pairs)}}}")
        if source.columns:
            self._add(2, "columns", "", "the header that each is read from")
        for column, header in source.columns.items():
            self._add(3, column, _quoted(header))
        if source.values:
            self._add(2, "values", "", 'what its names mean; "*" is all the rest, and `ignore` leaves rows out')
        for column, meanings in source.values.items():
            self._add(3, column)
            for label, meaning in meanings.items():
                if label != meaning:
                    self._add(4, _quoted(label), _quoted(meaning))
            for label, count in list(merged.get(column, {}).items())[:_MOST_MERGED_SHOWN]:
                self._add(4, f"# {_quoted(label)}", _quoted(meanings["*"]), counted(count, "failure"))


def _quoted(value: str) -> str:
    """Any text as YAML that reads back the same."""
    if re.fullmatch(r"[^\W\d]([\w ./+*-]*\w)?", value) and value.lower() not in ("true", "false", "null"):
        return value
    quoted = json.dumps(value, ensure_ascii=False)
    return re.sub(r"[\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]", lambda c: f"\\u{ord(c[0]):04x}", quoted)
