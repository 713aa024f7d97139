"""The rows of all of a table's files, end to end, and the account of what becomes of each."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ergatic.data.cells.arrays import Cells, Integers, Mask, as_cells, distinct, joined
from ergatic.data.files.sheets import Sheet
from ergatic.data.table import RowCounts
from ergatic.data.understanding import Understood
from ergatic.errors import InputError, Notice, Problem, listed


class Rows:
    """Each row is a duplicate, or else ignored, or else rejected, or else used.

    So a faulty row that a later export corrects, or that lies outside the window, does not count against the table.
    """

    def __init__(self, kind: str, files: Sequence[Sequence[Sheet]], notices: list[Notice]) -> None:
        self.kind, self.notices = kind, notices
        self.sheets = [sheet for sheets in files for sheet in sheets]
        sizes = [len(sheet.lines) for sheet in self.sheets]
        self.count = sum(sizes)
        self.spans = [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)]
        self.sheet: Integers = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        self.file: Integers = np.array([i for i, sheets in enumerate(files) for _ in sheets], np.int32)[self.sheet]
        self.lines: Integers = np.concatenate([np.zeros(0, np.int64), *(sheet.lines for sheet in self.sheets)])
        self.duplicate, self.ignored, self.faulty = (np.zeros(self.count, bool) for _ in range(3))
        self._faults: list[tuple[Integers, str, Cells, Cells]] = []
        overfull, self.not_data = np.zeros(self.count, bool), np.zeros(self.count, bool)
        for sheet, span in zip(self.sheets, self.spans, strict=True):
            overfull[span][sheet.overfull] = True
            self.not_data[span][sheet.ignored] = True
        self.ignored |= self.not_data
        self.reject(overfull, "", "more cells than the header has; put quotes round a value that holds the separator")
        self.overfull = overfull

    @property
    def used(self) -> Mask:
        return ~(self.duplicate | self.ignored | self.faulty)

    @property
    def rejected(self) -> Mask:
        return self.faulty & ~(self.duplicate | self.ignored)

    def has(self, column: str) -> Mask:
        """The rows whose file has the column."""
        return np.array([column in sheet.match.places for sheet in self.sheets], bool)[self.sheet]

    def cells(self, column: str, part: int = 0) -> Cells:
        """A column's text, blank where a file lacks it. Part 1 is the second of two joined headers."""
        return self.gathered([next(iter(sheet.match.places.get(column, ())[part:]), None) for sheet in self.sheets])

    def gathered(self, positions: Sequence[int | None]) -> Cells:
        """The text at one position of each sheet, or blanks."""
        return joined(
            [
                as_cells([""]).take(np.zeros_like(sheet.lines)) if i is None else sheet.cells[i]
                for sheet, i in zip(self.sheets, positions, strict=True)
            ]
        )

    def other_cells(self, at: Integers, counts: Callable[[str], bool] = bool) -> Integers:
        """A number for each of the rows `at`, equal for two with the same text in all the columns that were not read.

        Only the columns whose header `counts` are compared.
        """
        texts = as_cells([""]).take(np.zeros_like(at))
        parts, order = [], []
        for number, (sheet, span) in enumerate(zip(self.sheets, self.spans, strict=True)):
            here = np.flatnonzero(self.sheet[at] == number)
            read = {i for place in sheet.match.places.values() for i in place}
            others = [i for i, header in enumerate(sheet.match.header) if i not in read and counts(header or " ")]
            cells = [pc.utf8_trim_whitespace(sheet.cells[i].take(at[here] - span.start)) for i in others]
            parts.append(pc.binary_join_element_wise(texts[: len(here)], *cells, as_cells(["\x1f"])[0]))
            order.append(here)
        found = np.zeros(len(at), np.int64)
        found[np.concatenate(order)] = distinct(pc.utf8_lower(joined(parts)))[0]
        return found

    def marked(self, at: Integers) -> Mask:
        found = np.zeros(self.count, bool)
        found[at] = True
        return found

    def text(self, column: str) -> Cells:
        """A column as the user sees it, with a space between the parts of a joined one."""
        if all(len(sheet.match.places.get(column, ())) < 2 for sheet in self.sheets):
            return self.cells(column)
        return pc.binary_join_element_wise(self.cells(column), self.cells(column, 1), as_cells([" "])[0])

    def reject(self, rows: Mask, column: str, reason: str | Cells) -> None:
        """A row keeps the first reason found. `reason` is one text, or one for each row of the table."""
        if len(new := np.flatnonzero(rows & ~self.faulty)):
            self.faulty[new] = True
            reasons = as_cells([reason]).take(np.zeros_like(new)) if isinstance(reason, str) else reason.take(new)
            self._faults.append((new, column, self.text(column).take(new), reasons))

    def place(self, row: int) -> str:
        return f"{self.sheets[self.sheet[row]].name}:{self.lines[row]}"

    def places(self, rows: Mask | Integers, most: int = 3) -> str:
        found = np.flatnonzero(rows) if rows.dtype == bool else rows
        return listed(map(self.place, found[:most].tolist())) + (", ..." if len(found) > most else "")

    def problem(self, row: int, message: str) -> InputError:
        return InputError(Problem(message, file=self.sheets[self.sheet[row]].name, line=int(self.lines[row])))

    def notice(self, message: str, serious: bool = False) -> None:
        self.notices.append(Notice("data", f"{self.kind}: {message}", serious))

    def counts(self) -> RowCounts:
        ignored = self.ignored & ~self.duplicate
        return RowCounts(self.count, *(int(rows.sum()) for rows in (self.used, self.duplicate, ignored, self.rejected)))

    def understood(self, unused: Sequence[str] = (), filtered: Sequence[str] = ()) -> list[Understood]:
        """`unused` are columns that were found but not read, and `filtered` the headers that only and skip name."""
        found: list[Understood] = []
        for sheet in self.sheets:
            header = [cell.strip() for cell in sheet.match.header]
            places = {name: place for name, place in sheet.match.places.items() if name not in unused}
            read = {i for place in places.values() for i in place} | {sheet.match.position(name) for name in filtered}
            found.append(
                {
                    "file": sheet.name,
                    "rows": len(sheet.lines),
                    "columns": {name: "+".join(header[i] for i in place) for name, place in places.items()},
                    "guessed": [name for name in places if name in sheet.match.guessed],
                    "passed_over": [cell for i, cell in enumerate(header) if cell and i not in read],
                }
            )
        return found

    def file_names(self, rows: Mask | Integers) -> "pd.Categorical[str]":
        codes, names = pd.factorize(pd.Index([sheet.name for sheet in self.sheets], dtype="str"))
        return pd.Categorical.from_codes(codes[self.sheet[rows]], names)

    def rejections(self) -> pd.DataFrame:
        rows = np.concatenate([np.zeros(0, np.int64), *(fault[0] for fault in self._faults)])
        columns = as_cells(fault[1] for fault in self._faults)
        texts = {
            "column": columns.take(np.repeat(np.arange(len(columns)), [len(fault[0]) for fault in self._faults])),
            "value": pc.utf8_slice_codeunits(pc.utf8_trim_whitespace(joined([f[2] for f in self._faults])), 0, 200),
            "reason": joined([fault[3] for fault in self._faults]),
        }
        order = np.argsort(rows)
        order = order[self.rejected[rows[order]]]
        frame = {
            "table": self.kind,
            "file": self.file_names(rows[order]).astype("str"),
            "line": self.lines[rows[order]],
        }
        return pd.DataFrame(frame | {name: pd.array(cells.take(order), dtype="str") for name, cells in texts.items()})
