"""What was understood of a table: which header served for what, and which were passed over."""

from collections.abc import Iterator, Sequence

from ergatic.data.rows import Rows
from ergatic.data.table import Understood
from ergatic.errors import listed


def understood(rows: Rows, unused: Sequence[str] = (), filtered: Sequence[str] = ()) -> list[Understood]:
    """`unused` are columns that were found but not read, and `filtered` the headers that only and skip name."""
    found: list[Understood] = []
    for sheet in rows.sheets:
        header = [cell.strip() for cell in sheet.match.header]
        places = {name: place for name, place in sheet.match.places.items() if name not in unused}
        read = {i for place in places.values() for i in place} | {sheet.match.position(name) for name in filtered}
        found.append(
            {
                "file": sheet.name,
                "rows": len(sheet.lines),
                "columns": {name: "+".join(header[i] for i in place) for name, place in places.items()},
                "passed_over": [cell for i, cell in enumerate(header) if cell and i not in read],
            }
        )
    return found


def in_words(files: Sequence[Understood]) -> Iterator[str]:
    """Lines for a terminal. Files that were read alike share theirs."""
    alike: dict[tuple[str, str], list[str]] = {}
    for file in files:
        columns = (name if name == header else f'{name} from "{header}"' for name, header in file["columns"].items())
        alike.setdefault((listed(columns, 40) or "none", listed(file["passed_over"], 40)), []).append(file["file"])
    for (read, passed_over), names in alike.items():
        where = f" of {listed(names, 3)}" if len(alike) > 1 else ""
        yield f"columns{where}: {read}"
        if passed_over:
            yield f"passed over: {passed_over}"
