"""YAML and JSON files as plain data, and the way back from a value to its line.

Documents are built straight from the events of PyYAML's C parser, under the rules of YAML 1.2: `1e-6` is a number,
`no` is text, `010` is ten, keys are always text, and a key given twice is a fault. That is also several times faster
than PyYAML's own loader.
"""

import codecs
import gc
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml
from pydantic_core import from_json, to_json

from ergatic.errors import InputError, KeyPath, Notice, Problem, dotted, listed

MOST_BYTES = 200_000_000
MOST_VALUES = 20_000_000
MOST_DEPTH = 150

LOADER: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}(_[0-9]{3}){0,9}")
_DECIMAL = re.compile(r"[-+]?([0-9]+(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_THOUSANDS_IN_JSON = re.compile(r"\.[0-9][0-9]0[\s,\]}]")
"""No program writes a last decimal of 0."""
_MONEY = re.compile(r"capital|yearly|budget|most|hours_per_year|draws|[0-9]{4}|.*_cost")
"""Keys whose values are often in the thousands, and hardly ever have three decimals."""
_ESCAPED_COLON = re.compile(r"\\u003[aA]")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_NOT_TEXT = {*_WORDS, "yes", "no", "on", "off", "y", "n"}
_PLAIN = re.compile(r"[^\W\d]([\w ./-]*\w)?")
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


@dataclass(frozen=True)
class Document:
    data: Any
    file: str | None = None
    text: str = ""
    problems: tuple[Problem, ...] = ()
    """Faults that did not stop the reading, to be reported with those that checking finds."""
    stored: bool = field(default=False, kw_only=True)
    """Whether it is from a stored run, which must open whatever later versions ask of a schedule."""
    notices: tuple[Notice, ...] = field(default=(), kw_only=True)
    """Numbers that may not be what was meant."""

    def error(self, problems: Iterable[Problem] = ()) -> InputError:
        """One error for the document's own problems and these, each once, with its line, from the top down."""
        builder = _Builder(self.text.replace("\t", " "), note_lines=True)
        try:
            builder.build()
        except (yaml.YAMLError, InputError):
            builder.lines.clear()

        def located(problem: Problem) -> Problem:
            if problem.file is not None:
                return problem
            parents = (problem.path[:n] for n in range(len(problem.path), -1, -1))
            line = problem.line or next((builder.lines[path] for path in parents if path in builder.lines), None)
            return replace(problem, file=self.file, line=line)

        unique = dict.fromkeys(map(located, [*self.problems, *problems]))
        return InputError(*sorted(unique, key=lambda problem: problem.line or 0))


@contextmanager
def uncollected() -> Iterator[None]:
    """Pause the collector of cycles, which would go through the million dicts of a large file again and again."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def read_document(path: Path | str) -> Document:
    return parse_document(read_bytes(Path(path)), str(path))


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(Problem(f"is larger than the limit of {MOST_BYTES // 10**6} MB", file=str(path)))
        return path.read_bytes()
    except OSError as error:
        raise InputError(Problem(f"cannot be read ({error.strerror}); check the path", file=str(path))) from error


@uncollected()
def parse_document(content: bytes, file: str) -> Document:
    text = _decoded(content, file)
    if text.lstrip().startswith(("{", "[")):
        with suppress(ValueError):  # YAML reads more than JSON does, and places what is wrong with either
            return Document(_from_json(text), file, text, notices=_json_notices(text, file))
    builder = _Builder(text)
    try:
        return Document(builder.build(), file, text, tuple(builder.problems), notices=builder.notices(file))
    except InputError as error:
        raise InputError(*(replace(problem, file=file) for problem in error.problems)) from None
    except yaml.YAMLError as error:
        raise InputError(_syntax_problem(error, text, file)) from None


def to_yaml(data: Mapping[str, object]) -> str:
    """YAML that `parse_document` reads back as the same data, to the last bit. It is far quicker than PyYAML's."""
    return "".join(f"{line}\n" for line in block_lines(data)) or "{}\n"


def block_lines(data: Mapping[str, object], indent: str = "") -> Iterator[str]:
    """A line for each key. What holds no mapping stays on that line, and a list has a line for each of its mappings."""
    for name, value in data.items():
        key = indent + _key(name).replace(" \n", f"\n{indent}")
        if isinstance(value, dict) and any(isinstance(item, dict | list) for item in value.values()):
            yield f"{key}:"
            yield from block_lines(value, indent + "  ")
        elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
            yield f"{key}:"
            yield from (f"{indent}- {one_line(item)}" for item in value)
        else:
            yield f"{key}: {one_line(value)}"


def one_line(value: object) -> str:
    """A value in YAML's flow style, which readers of YAML 1.1 take as `parse_document` does."""
    if isinstance(value, float):
        text = repr(float(value))
        return text if "." in text else text.replace("e", ".0e")
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, dict):
        return "{" + ", ".join([f"{_key(key).replace(chr(10), '')}: {one_line(x)}" for key, x in value.items()]) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(one_line, value)) + "]"
    return "null" if value is None else str(value).lower()


def _key(name: object) -> str:
    """A parser looks only so far ahead for a key's colon, unless a question mark announces it."""
    text = one_line(name)
    return text if len(text) < 250 else f"? {text} \n"


@lru_cache(maxsize=1 << 16)
def _text(value: str) -> str:
    if _PLAIN.fullmatch(value) and value.lower() not in _NOT_TEXT:
        return value
    return yaml.dump(value, default_style='"', allow_unicode=True, width=1 << 30).rstrip()


def _decoded(content: bytes, file: str) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        message = "has a character that is not in the UTF-8 encoding; save the file as UTF-8 text"
        raise InputError(Problem(message, file=file, line=line)) from None


def _from_json(text: str) -> object:
    """A key given twice loses one of its entries, and so a colon. Counting those is far quicker than a hook."""
    data = from_json(text)
    if to_json(data).count(b":") != text.count(":") + len(_ESCAPED_COLON.findall(text)):
        raise ValueError("a key is given twice")
    return data


def _json_notices(text: str, file: str) -> tuple[Notice, ...]:
    if not _THOUSANDS_IN_JSON.search(text):
        return ()
    builder = _Builder(text.replace("\t", " "))
    with suppress(yaml.YAMLError, InputError):
        builder.build()
    return builder.notices(file)


def _syntax_problem(error: yaml.YAMLError, text: str, file: str) -> Problem:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return Problem("holds a control character, so it is not YAML text; save it as plain UTF-8 text", file=file)
    lines = ["", *text.split("\n")]
    above, row = ("".join(lines[n : n + 1]) for n in (mark.line, mark.line + 1))
    remedy = "check the indentation, colons, quotes and brackets here and on the line above"
    if "\t" in row or "\xa0" in row:
        remedy = "this line has a tab or a no-break space; use plain spaces"
    elif ":\xa0" in above:
        remedy = "the line above has a no-break space after its colon; use a plain space"
    elif "*" in row:
        remedy += ", and put quotes round text that starts with *"
    return Problem(f"is not valid YAML ({getattr(error, 'problem', '')}); {remedy}", file=file, line=mark.line + 1)


def _scalar(text: str) -> object:
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text):
        return float(text)
    return _WORDS.get(text.lower(), text)


class _Builder:
    def __init__(self, text: str, note_lines: bool = False) -> None:
        self.next = LOADER(text).get_event
        self.note_lines = note_lines
        self.lines: dict[KeyPath, int] = {}
        self.problems: list[Problem] = []
        self.doubtful: list[tuple[int, KeyPath, str]] = []
        self.anchors: dict[str, tuple[object, int]] = {}
        self.size = 0

    def build(self) -> object:
        self.next()
        if isinstance(self.next(), yaml.StreamEndEvent):
            return None
        data = self.value(self.next(), ())
        self.next()
        if isinstance(after := self.next(), yaml.DocumentStartEvent) and self.value(self.next(), ()) is not None:
            raise self.refusal(after, "a second document starts here; remove the --- or move it to its own file")
        return data

    def value(self, event: Any, path: KeyPath) -> object:
        kind, before = type(event), self.size
        self.size += 1
        if self.note_lines:
            self.lines.setdefault(path, event.start_mark.line + 1)
        if kind is yaml.ScalarEvent:
            data = _scalar(event.value) if event.implicit[0] else event.value
            if type(data) is float and path and _THOUSANDS.fullmatch(event.value):
                self.doubt(event.value, path, event.start_mark.line + 1)
        elif kind is yaml.AliasEvent:
            return self.alias(event)
        elif len(path) > MOST_DEPTH:
            raise self.refusal(event, f"nesting is deeper than the limit of {MOST_DEPTH}; flatten it")
        elif kind is yaml.MappingStartEvent:
            data = self.mapping(path)
        else:
            data = []
            while type(item := self.next()) is not yaml.SequenceEndEvent:
                data.append(self.value(item, (*path, len(data))))
        if event.anchor:
            self.anchors[event.anchor] = data, self.size - before
        return data

    def doubt(self, text: str, path: KeyPath, line: int) -> None:
        """Where much of the world writes 22.000 for twenty-two thousand."""
        *above, key = path
        large = _MONEY.fullmatch(str(above[-1] if key == "prior" and above else key))
        if "scale" not in above and (large or (text.endswith(".000") and text != "1.000")):
            self.doubtful.append((line, path, text))

    def notices(self, file: str) -> tuple[Notice, ...]:
        if not self.doubtful:
            return ()
        (line, path, text), *others = self.doubtful
        message = (
            f"{Path(file).name}:{line}: {dotted(path)}: {text} is read as {float(text):g}, since a dot is the decimal "
            f"point; for thousands write {text.replace('.', '')}"
        )
        more = f" (likewise on lines {listed(dict.fromkeys(line for line, _, _ in others))})" if others else ""
        return (Notice("assumption", message + more, serious=True),)

    def alias(self, event: Any) -> object:
        if event.anchor not in self.anchors:
            raise self.refusal(event, f"*{event.anchor} refers to no &{event.anchor} above it; if it is text, quote it")
        data, size = self.anchors[event.anchor]
        self.size += size
        if self.size > MOST_VALUES:
            raise self.refusal(event, f"aliases expand to more than the limit of {MOST_VALUES:,} values")
        return data

    def mapping(self, path: KeyPath) -> dict[str, object]:
        data: dict[str, object] = {}
        merged: dict[str, object] = {}
        key: Any
        while type(key := self.next()) is not yaml.MappingEndEvent:
            if not hasattr(key, "value"):
                raise self.refusal(key, "a key must be plain text; put quotes round it")
            here = (*path, key.value)
            if self.note_lines:
                self.lines[here] = key.start_mark.line + 1
            value = self.value(self.next(), here)
            parts = value if isinstance(value, list) else [value]
            if key.value == "<<" and len(mappings := [part for part in parts if isinstance(part, dict)]) == len(parts):
                for part in mappings:
                    merged = part | merged
                continue
            if key.value in data:
                message = f"{key.value} is given twice; keep one"
                self.problems.append(Problem(message, path, line=key.start_mark.line + 1))
            data[key.value] = value
        return merged | data if merged else data

    @staticmethod
    def refusal(event: Any, message: str) -> InputError:
        return InputError(Problem(message, line=event.start_mark.line + 1))
