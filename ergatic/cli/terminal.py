"""Output for people and for programs. Results go to standard output, everything else to standard error.

Nothing here reads markup, so a site named `[red]` is shown as it is.
"""

import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Final

from rich import box
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from ergatic.errors import InputError
from ergatic.formatting import printable

DONE: Final = 0
FAILED: Final = 1
BAD_INPUT: Final = 2
INFEASIBLE: Final = 3
HELD: Final = 4

_MOST_PROBLEMS = 100


def say(text: str = "", style: str = "") -> None:
    _console().print(Text(printable(text), style=style), soft_wrap=True)


def remark(text: str, style: str = "") -> None:
    _console(stderr=True).print(Text(printable(text), style=style), soft_wrap=True)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        remark(f"warning: {message}", "yellow")


def word(path: Path) -> str:
    """A path as it must be typed in this system's shell."""
    return subprocess.list2cmdline([path]) if sys.platform == "win32" else shlex.quote(str(path))


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """A short table. The columns after the first `text_columns` hold figures, which are never cut or folded."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, header in enumerate(headers):
        figures = i >= text_columns
        grid.add_column(Text(printable(header)), justify="right" if figures else "left", overflow="fold")
    cells = [[printable(cell) for cell in row] for row in rows]
    for row in cells:
        grid.add_row(*map(Text, row))
    crowded = sum(max(map(len, column)) + 2 for column in zip(headers, *cells, strict=False)) > _console().width
    for i, column in enumerate(grid.columns[text_columns:], text_columns) if crowded else ():
        column.width = max(map(len, [*headers[i].split(), *(row[i] for row in cells), "-"]))
    say()
    if title:
        say(title, "bold")
    _console().print(grid)


def print_json(document: object) -> None:
    from ergatic import json_text  # `--version` and `--help` need no pydantic.

    sys.stdout.write(json_text.written(document).decode())


def show_problems(error: InputError, as_json: bool) -> None:
    for problem in error.problems[:_MOST_PROBLEMS]:
        remark(f"error: {problem}", "red")
    if len(error.problems) > _MOST_PROBLEMS:
        remark(f"... and {len(error.problems) - _MOST_PROBLEMS:,} more; --json lists them all")
    if as_json:
        print_json({"status": "error", "errors": [asdict(problem) for problem in error.problems]})


@contextmanager
def progress(quiet: bool = False) -> Iterator[Callable[[str], None]]:
    """Yields a function to call with the name of each step as it starts. A terminal gets a spinner, a log a line."""
    console = _console(stderr=True)
    if quiet or not console.is_terminal:
        yield (lambda step: None) if quiet else lambda step: remark(f"{step}...")
        return
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("")
        yield lambda step: bar.update(task, description=printable(step))


def _console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure") and stream.errors == "strict":
        stream.reconfigure(errors="backslashreplace")
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=None if stream.isatty() else 160)
