"""Reliability schemes: a name, `{series: [...]}`, `{parallel: [...]}` or `{at_least: k, of: [...]}`, nested freely.

A name that stands twice is one element. Its probability stays exact, because the scheme is worked out for both of its
states, side by side along an axis of their own, from its first place to its last.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Final, NamedTuple, TypeAlias

import numpy as np
from pydantic import PlainValidator, WithJsonSchema

from ergatic.errors import did_you_mean
from ergatic.models.markov.graph import Mask
from ergatic.models.spec import Array, OwnTree, Tree, Value

MOST_DEPTH: Final = 50
MOST_PARTS: Final = 5000
MOST_REPEATED: Final = 20
MOST_WORK: Final = 1 << 28
"""Numbers to work out for one probability. Only many repeated elements under one wide `at_least` come near it."""

_BLOCK_CELLS: Final = 1 << 18
_FORMS: Final = "a name, {series: [...]}, {parallel: [...]} or {at_least: K, of: [...]}"
_KEYS: Final = ("series", "parallel", "at_least", "of")


def checked(given: object) -> "Scheme":
    """The scheme with every name as text. Raises ValueError with the place of the fault and its remedy."""
    budget = iter(range(MOST_PARTS))

    def check(part: object, place: tuple[str, ...]) -> "Scheme":
        where = f"in {' of '.join(reversed(place))}: " if place else ""
        if next(budget, None) is None:
            raise ValueError(f"has more than {MOST_PARTS:,} parts, which is the limit; give alike elements a count")
        if isinstance(part, str | int) and not isinstance(part, bool) and str(part).strip():
            return str(part)
        if not isinstance(part, dict):
            hint = "; put series or parallel before a list" if isinstance(part, list) else ""
            raise ValueError(f"{where}a scheme is {_FORMS}{hint}")
        if len(place) >= MOST_DEPTH:
            raise ValueError(f"is nested more than {MOST_DEPTH} deep, which is the limit; merge a series in a series")
        for key in map(str, part):
            if key not in _KEYS:
                raise ValueError(f"{where}unknown key {key}{did_you_mean(key, _KEYS)}")
        if set(part) not in ({"series"}, {"parallel"}, {"at_least", "of"}):
            raise ValueError(f"{where}a scheme is {_FORMS}, not {{{', '.join(part)}}}")
        kind = "at_least" if "of" in part else next(iter(part))
        key = "of" if "of" in part else kind
        if not isinstance(part[key], list) or not part[key]:
            raise ValueError(f"{where}{key} needs a list of one or more parts, such as [first, second]")
        parts = [check(inner, (*place, f"{kind} part {i}")) for i, inner in enumerate(part[key], 1)]
        if key != "of":
            return {key: parts}
        least = part["at_least"]
        if isinstance(least, bool) or not isinstance(least, int | float) or least not in range(1, len(parts) + 1):
            raise ValueError(f"{where}at_least must be a whole number from 1 to {len(parts)}, the number of its parts")
        return {"at_least": int(least), "of": parts}

    scheme = check(given, ())
    if (repeated := len(_repeated(scheme))) > MOST_REPEATED:
        raise ValueError(
            f"has {repeated} elements that stand more than once, and the limit is {MOST_REPEATED}; "
            "take a shared element out of its branches, or give elements that always stand together as one"
        )
    if repeated and work(scheme) > MOST_WORK:
        raise ValueError("has too many repeated elements under a wide at_least to work out exactly; repeat fewer")
    return scheme


def _json_schema(depth: int) -> OwnTree:
    """Written out to a depth that editors will meet, since a schema in an annotation cannot refer to itself."""
    if not depth:
        return {"type": ["string", "integer", "object"]}
    parts = {"type": "array", "minItems": 1, "items": _json_schema(depth - 1)}
    return {
        "type": ["string", "integer", "object"],
        "properties": {"at_least": {"type": "integer", "minimum": 1}},
        "patternProperties": {"^(series|parallel|of)$": parts},
        "additionalProperties": False,
    }


Scheme: TypeAlias = Annotated[Any, PlainValidator(checked), WithJsonSchema(_json_schema(4))]


def names(scheme: Scheme) -> list[str]:
    """The distinct elements, in the order in which they first stand."""
    return list(dict.fromkeys(_places(scheme)))


def fails(scheme: Scheme, failed: Mapping[str, bool | Mask]) -> Mask:
    """Whether the scheme has failed, given whether each element has. The arrays broadcast together."""
    if isinstance(scheme, str):
        return np.asarray(failed[scheme], dtype=bool)
    parts, least = _gate(scheme)
    return np.asarray(sum((~fails(part, failed)).astype(np.int16) for part in parts) < least)


def probability(scheme: Scheme, failed: Mapping[str, Value], sound: Mapping[str, Value] | None = None) -> Array:
    """The exact chance that the scheme has failed, given each element's. The arrays broadcast together.

    `sound` gives the opposite chances, where they are known more exactly than as 1 − `failed`.
    """
    chances = {name: (failed[name], sound[name] if sound else 1 - failed[name]) for name in names(scheme)}
    shape = np.broadcast_shapes(*{np.shape(chance) for pair in chances.values() for chance in pair})
    flat = {name: [np.broadcast_to(chance, shape).reshape(-1) for chance in pair] for name, pair in chances.items()}
    result = np.empty(math.prod(shape))
    step = max(_BLOCK_CELLS // max(_sizes(scheme), default=1), 1)
    for first in range(0, len(result), step):
        block = {name: (q[first : first + step], r[first : first + step]) for name, (q, r) in flat.items()}
        result[first : first + step] = _Evaluation(scheme, block).part(scheme).failed.reshape(-1)
    return np.minimum(result, 1.0).reshape(shape)


def work(scheme: Scheme) -> int:
    """How many numbers are worked out for one probability."""
    return sum(_sizes(scheme))


def _sizes(scheme: Scheme) -> list[int]:
    """The size of each step, from a trial on a batch with no members."""
    trial = _Evaluation(scheme, dict.fromkeys(names(scheme), (np.empty(0), np.empty(0))))
    trial.part(scheme)
    return trial.sizes


def _gate(scheme: Tree) -> tuple[list[Scheme], int]:
    """The parts, and how many of them must be sound."""
    if "series" in scheme:
        return scheme["series"], len(scheme["series"])
    return (scheme["parallel"], 1) if "parallel" in scheme else (scheme["of"], scheme["at_least"])


def _places(scheme: Scheme) -> Iterator[str]:
    if isinstance(scheme, str):
        yield scheme
    else:
        for part in _gate(scheme)[0]:
            yield from _places(part)


def _repeated(scheme: Scheme) -> dict[str, int]:
    return {name: count for name, count in Counter(_places(scheme)).items() if count > 1}


class _Part(NamedTuple):
    """Chances with an axis for each repeated element (sound, failed), one for the batch, and a last of length 1."""

    failed: Array
    sound: Array
    open: Counter[str]
    """How often each repeated element has stood so far, for those that have places elsewhere too."""


class _Evaluation:
    def __init__(self, scheme: Scheme, chances: Mapping[str, tuple[Array, Array]]) -> None:
        self.repeated = _repeated(scheme)
        self.axes = {name: axis for axis, name in enumerate(self.repeated)}
        self.flat = (1,) * len(self.axes)
        self.chances = {name: [x.reshape(*self.flat, len(x), 1) for x in pair] for name, pair in chances.items()}
        self.sizes: list[int] = []

    def part(self, scheme: Scheme) -> _Part:
        if not isinstance(scheme, str):
            parts, least = _gate(scheme)
            return self._vote(self._in_order([self.part(part) for part in parts]), least)
        failed, sound = self.chances[scheme]
        if scheme not in self.axes:
            return _Part(failed, sound, Counter())
        both = np.concatenate([np.zeros_like(failed), np.ones_like(failed)], axis=self.axes[scheme])
        return _Part(both, 1 - both, Counter([scheme]))

    def _vote(self, parts: list[_Part], least: int) -> _Part:
        """Count sound parts up to `least`, or failed ones up to the number that is too many, whichever is less."""
        too_many = len(parts) - least + 1
        by_failures, limit = too_many <= least, min(too_many, least)
        # The chance that the count has reached the limit, that it no longer can, and of each count from `lowest` on.
        there = never = np.zeros((*self.flat, 1, 1))
        short, lowest = np.ones_like(there), 0
        seen: Counter[str] = Counter()
        for done, part in enumerate(parts):
            if lowest + len(parts) - done < limit:
                never, short, lowest = never + short[..., :1], short[..., 1:], lowest + 1
            counts, passes = (part.failed, part.sound) if by_failures else (part.sound, part.failed)
            if lowest + short.shape[-1] < limit:
                short = np.concatenate([short, np.zeros_like(short[..., :1])], axis=-1)
            else:
                there = there + short[..., -1:] * counts
            moved, short = short[..., :-1] * counts, short * passes
            short[..., 1:] += moved
            self.sizes.append(math.prod(short.shape[:-2]) * short.shape[-1])
            seen.update(part.open)
            for name in [name for name in part.open if seen[name] == self.repeated[name]]:
                short, there, never = (self._closed(chances, name) for chances in (short, there, never))
                del seen[name]
        never = never + short.sum(axis=-1, keepdims=True)
        there = np.broadcast_to(there, never.shape)
        return _Part(there, never, seen) if by_failures else _Part(never, there, seen)

    def _closed(self, chances: Array, name: str) -> Array:
        """The mean over both states of an element that stands nowhere else."""
        if chances.shape[self.axes[name]] == 1:
            return chances
        if_sound, if_failed = np.split(chances, 2, axis=self.axes[name])
        failed, sound = self.chances[name]
        return np.asarray(if_sound * sound + if_failed * failed)

    def _in_order(self, parts: list[_Part]) -> list[_Part]:
        """Each time, the parts that open the fewest more axes, so that few are open for long."""
        alike: dict[frozenset[str], list[_Part]] = {}
        for part in parts:
            alike.setdefault(frozenset(part.open), []).append(part)
        ordered: list[_Part] = []
        opened: set[str] = set()
        while alike:
            opened |= min(alike, key=lambda needs: len(needs - opened))
            for needs in [needs for needs in alike if needs <= opened]:
                ordered += alike.pop(needs)
        return ordered
