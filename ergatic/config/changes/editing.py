"""Changing values in a study's text, and leaving every other character as it is.

Each change is spliced in at the parser's own positions. The result is then read again, and must hold exactly what was
asked for.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Final

import yaml

from ergatic.config.assembly import entries, mapping_at
from ergatic.config.documents import LOADER, block_lines, one_line, parse_document
from ergatic.config.study import SECTIONS
from ergatic.errors import InputError, KeyPath, Problem
from ergatic.models.spec import replaced, value_at

_BREAK: Final = re.compile("\r\n|[\n\r\x85\u2028\u2029]")
_COMMENT: Final = re.compile(r"#[^\r\n]*")
_DAY: Final = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_YEAR: Final = re.compile(r"[1-9][0-9]{3}")
_FILE: Final = "study.yaml"
_SITE_DEPTHS: Final[dict[object, int]] = {"site_defaults": 1, "site_types": 2, "sites": 2}
"""How many keys lead to something that is written as a site."""


def edit(text: str, values: Mapping[KeyPath, object]) -> str:
    """The text with these plain values at these paths. Missing keys are made, and short forms are written out."""
    mark, text = ("\ufeff", text[1:]) if text.startswith("\ufeff") else ("", text)
    document = parse_document(text.encode(), _FILE)
    if document.problems or not isinstance(document.data, dict):
        raise document.error([] if document.problems else [Problem("is not a study, so it cannot be changed")])
    data: object = document.data
    for given, value in values.items():
        path = tuple(key if _is_place(data, given[:i], key) else str(key) for i, key in enumerate(given))
        wanted = replaced(_written_out(data, path), path, _plain(value))
        try:
            text = _Text(text).changed(data, wanted)
            data = parse_document(text.encode(), _FILE).data
        except (InputError, yaml.YAMLError):
            data = None
        if data != wanted or value_at(wanted, path) != _plain(value):
            message = "cannot be changed alone, as where an anchor (&) shares it; change it in the file by hand"
            raise document.error([Problem(message, path)])
    return mark + text


def _is_place(data: object, above: KeyPath, key: str | int) -> bool:
    return isinstance(key, int) and isinstance(value_at(data, above), list)


def _plain(value: object) -> object:
    """A value as the parser would give it back."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.isoformat() if isinstance(value, date) else value


def _written_out(data: object, path: KeyPath) -> object:
    """The data with the short forms that lie on a path made long: a table's bare files, and a site's lists."""
    top, *below = path
    if top == "data" and len(below) > 1 and isinstance(files := value_at(data, path[:2]), str | list):
        return replaced(data, path[:2], {"files": files})
    depth = _SITE_DEPTHS.get(top, len(path))
    if len(path) < depth + 2 or path[depth] not in SECTIONS:
        return data
    section, name = path[: depth + 1], path[depth + 1]
    listing = value_at(data, section)
    if not isinstance(longest := entries(listing), dict):
        return data
    if isinstance(listing, dict):
        return replaced(data, (*section, name), longest.get(name, {}))
    return replaced(data, section, longest)


@dataclass
class _Node:
    start: int
    end: int
    column: int
    flow: bool = True
    """Whether it is anything but a collection that is laid out by indentation."""
    kind: type | None = None
    children: dict[str | int, "_Node"] = field(default_factory=dict)
    keys: list["_Node"] = field(default_factory=list)

    def scalars(self) -> Iterator["_Node"]:
        if self.kind is None:
            yield self
        for child in (*self.keys, *self.children.values()):
            yield from child.scalars()


class _Text:
    def __init__(self, text: str) -> None:
        self.text = text
        self.newline = "\r\n" if "\r\n" in text else "\n"
        self.is_json = text.lstrip().startswith("{") and text.lstrip()[1:].lstrip().startswith('"')
        self.line_starts = [0, *(found.end() for found in _BREAK.finditer(text))]
        self.next = LOADER(text.replace("\t", " ") if self.is_json else text).get_event

    def changed(self, old: object, new: object) -> str:
        self.next(), self.next()
        text = self.text
        # From the end backwards, so that positions hold. Of two insertions at one place the first stays first.
        splices = sorted(self._splices(self._node(self.next()), old, new), key=lambda splice: splice[0])
        for start, end, words in reversed(splices):
            text = text[:start] + words + text[end:]
        return text

    def _node(self, event: Any) -> _Node:
        start, end = (self._place(mark) for mark in (event.start_mark, event.end_mark))
        node = _Node(start, start + len(self.text[start:end].rstrip()), event.start_mark.column)
        if not isinstance(event, yaml.CollectionStartEvent):
            return node
        node.kind, node.flow = dict if isinstance(event, yaml.MappingStartEvent) else list, bool(event.flow_style)
        while not isinstance(event := self.next(), yaml.CollectionEndEvent):
            first = self._node(event)
            if node.kind is dict:
                node.keys.append(first)
            child = self._node(self.next()) if node.kind is dict else first
            node.children[event.value if node.kind is dict else len(node.children)] = child
            node.end = child.end
        if node.flow:
            node.end = self._place(event.end_mark)
        return node

    def _place(self, mark: Any) -> int:
        line, column = int(mark.line), int(mark.column)
        return self.line_starts[line] + column if line < len(self.line_starts) else len(self.text)

    def _splices(self, node: _Node, old: object, new: object) -> Iterator[tuple[int, int, str]]:
        if old == new and isinstance(old, bool) == isinstance(new, bool):
            return
        before, after = _items(old), _items(new)
        if not (node.children and node.kind is type(new) and before.keys() <= after.keys()):
            yield from self._replacement(node, new)
            return
        for key, child in node.children.items():
            if key in before:
                yield from self._splices(child, before[key], after[key])
        for key, value in after.items():
            if key not in node.children and (key not in before or before[key] != value):
                yield self._addition(node, key, value)

    def _replacement(self, node: _Node, value: object) -> Iterator[tuple[int, int, str]]:
        """A collection becomes one line, and the comments that stood within it follow that."""
        lead = "" if node.start < node.end else " " if self.text[node.start - 1] == ":" else ": "
        yield node.start, node.end, (lead if node.flow or node.kind is dict else "  ") + self._flow(value)
        place, comments = node.start, []
        for scalar in [*sorted(node.scalars(), key=lambda x: x.start), _Node(node.end, node.end, 0)]:
            comments += _COMMENT.findall(self.text[place : scalar.start])
            place = scalar.end
        end = self._line_end(node.end)
        yield end, end, "".join(self.newline + " " * node.column + comment for comment in comments)

    def _addition(self, node: _Node, key: str | int, value: object) -> tuple[int, int, str]:
        if node.flow:
            end = max(child.end for child in node.children.values())
            return end, end, ", " + (self._flow({key: value})[1:-1] if node.kind is dict else self._flow(value))
        end = self._line_end(node.end)
        if node.kind is dict:
            indent, lines = node.keys[0].column, list(block_lines(mapping_at(_as_people_write({key: value}))))
        else:
            first = node.children[0]
            indent = self.text[first.start - first.column : first.start].rfind("-")
            lines = [f"- {self._flow(value)}"]
        return end, end, "".join(self.newline + " " * indent + line for line in lines)

    def _line_end(self, place: int) -> int:
        return found.start() if (found := _BREAK.search(self.text, place)) else len(self.text)

    def _flow(self, value: object) -> str:
        return json.dumps(value, ensure_ascii=False) if self.is_json else one_line(_as_people_write(value))


def _as_people_write(value: object) -> object:
    """Whole numbers with no decimals, and years and days with no quotes."""
    if isinstance(value, dict):
        return {_as_key(key): _as_people_write(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_as_people_write, value))
    if isinstance(value, str) and _DAY.fullmatch(value):
        with suppress(ValueError):
            return date.fromisoformat(value)
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _as_key(key: str) -> str | int:
    return int(key) if _YEAR.fullmatch(key) else key


def _items(data: object) -> dict[str | int, object]:
    return data if isinstance(data, dict) else dict(enumerate(data)) if isinstance(data, list) else {}
