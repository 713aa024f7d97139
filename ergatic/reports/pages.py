"""Templates to HTML. Every value is escaped, and has its control characters replaced, unless it is `Markup`."""

import re
from functools import cache
from itertools import groupby

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ergatic import formatting
from ergatic.errors import listed
from ergatic.reports.labels import moment, sentence, without_keys
from ergatic.reports.lettering import SHORT_COMPOUND, fitting
from ergatic.reports.tables.table import ReportColumn


def render(template: str, **values: object) -> bytes:
    return _environment().get_template(template).render(values).encode(errors="replace")


def unbroken(text: str) -> str:
    """Keep each number on one line with its unit."""
    return re.sub(r"(?<=\d) ", "\N{NO-BREAK SPACE}", text)


def whole(text: str) -> Markup:
    """Keep short names and dates from breaking at their hyphens."""
    return _marked(text, f"({SHORT_COMPOUND.pattern})", Markup('<span class="word">{}</span>'))


def typed(message: str) -> Markup:
    """Set what stands between backticks as code."""
    return _marked(message, "`([^`]+)`", Markup("<code>{}</code>"))


def _marked(text: str, pattern: str, markup: Markup) -> Markup:
    parts = re.split(pattern, formatting.printable(text))
    return Markup().join(markup.format(part) if i % 2 else part for i, part in enumerate(parts))


def _grouped(columns: dict[int, ReportColumn]) -> list[list[ReportColumn]]:
    return [list(group) for _, group in groupby(columns.values(), lambda column: column.group)]


def _printable(value: object) -> object:
    return formatting.printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("ergatic.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (
        formatting.number,
        formatting.percent,
        formatting.money,
        formatting.counted,
        listed,
        fitting,
        sentence,
        typed,
        whole,
        without_keys,
        unbroken,
        moment,
    )
    environment.filters |= {function.__name__: function for function in filters} | {"grouped": _grouped}
    return environment
