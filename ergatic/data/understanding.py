"""What was understood of a table: which header served for what, and which were passed over. Light to import."""

from collections.abc import Iterator, Sequence
from typing import NotRequired

from typing_extensions import TypedDict

from ergatic.errors import listed

Days = TypedDict("Days", {"from": str, "to": str})
"""A first and a last day, as 2024-12-31."""


class Understood(TypedDict):
    """How one file, or one sheet of a workbook, was read."""

    file: str
    rows: int
    columns: dict[str, str]
    """The header that served for each column."""
    guessed: NotRequired[list[str]]
    """The columns that were found by their words and values, and not by a header that is given or known."""
    passed_over: list[str]
    """The other headers."""


def in_words(files: Sequence[Understood]) -> Iterator[str]:
    """Lines for a terminal. Files that were read alike share theirs."""
    alike: dict[tuple[str, str], list[str]] = {}
    for file in files:
        columns = (
            (name if name == header else f'{name} from "{header}"') + " (guessed)" * (name in file.get("guessed", ()))
            for name, header in file["columns"].items()
        )
        alike.setdefault((listed(columns, 40) or "none", listed(file["passed_over"], 40)), []).append(file["file"])
    for (read, passed_over), names in alike.items():
        where = f" of {listed(names, 3)}" if len(alike) > 1 else ""
        yield f"columns{where}: {read}"
        if passed_over:
            yield f"passed over: {passed_over}"
