"""Between picks and names: the user's pins on the way in, the plan's choices on the way out."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ergatic.config.options import apply
from ergatic.config.study import Placement
from ergatic.errors import InputError, did_you_mean
from ergatic.models.spec import Tree
from ergatic.optimisation.arrays import Index
from ergatic.optimisation.network import Network
from ergatic.optimisation.results import Choices, OptionAt, Purchase

ANY = "*"
_SITE_NAMED_ANY = "\\*"
_FORM = "write SITE.NAME.CHOICE=OPTION, with * for any site"


@dataclass(frozen=True)
class Pins:
    """The picks that a question rules out, for a placement and the number of a choice."""

    barred: Mapping[tuple[int, int], frozenset[int]] = field(default_factory=dict)

    def barring(self, placement: int, choice: int, picks: Iterable[int]) -> "Pins":
        key = placement, choice
        return Pins({**self.barred, key: self.barred.get(key, frozenset()).union(picks)})


def read_pins(network: Network, require: Iterable[str], forbid: Iterable[str]) -> Pins:
    barred: dict[tuple[int, int], frozenset[int]] = {}
    problems = []
    for verb, pin in [*(("require", pin) for pin in require), *(("forbid", pin) for pin in forbid)]:
        try:
            for p, choice, pick, size in _matches(network, pin):
                others = frozenset(range(size)) - {pick} if verb == "require" else {pick}
                barred[p, choice] = barred.get((p, choice), frozenset()).union(others)
                if len(barred[p, choice]) == size:
                    raise ValueError("it contradicts another option that is required there; leave one of them out")
        except ValueError as error:
            problems.append(f"cannot {verb} {pin[:200]}: {error}")
    if problems:
        raise InputError(*problems)
    return Pins(barred)


def pin_text(site: str | None, name: str, choice: str, option: str, year: int | None = None) -> str:
    """A pin as `require` and `forbid` take it. None is any site."""
    place = ANY if site is None else _SITE_NAMED_ANY if site == ANY else site
    return f"{place}.{name}.{choice}={option}" + ("" if year is None else f"@{year}")


def option_at(network: Network, p: int, choice: int, pick: int) -> OptionAt:
    placement = network.placements[p]
    name, options = list(placement.kind.choices.items())[choice]
    option = list(options)[pick - 1]
    pin = pin_text(placement.site, placement.kind.name, name, option)
    return {"pin": pin, "site": placement.site, "name": placement.kind.name, "choice": name, "option": option}


def purchase(network: Network, p: int, choice: int, pick: int) -> Purchase:
    placement, place = network.placements[p], option_at(network, p, choice, pick)
    option = placement.kind.choices[place["choice"]][place["option"]]
    count = placement.count if placement.kind.section == "equipment" else 1
    return {**place, "count": count, "capital": count * option["capital"], "yearly": count * option["yearly"]}


def taken_options(picks: Index) -> list[list[int]]:
    """The placement, choice and pick of each option that a plan takes."""
    taken = np.nonzero(picks)
    return list(np.column_stack([*taken, picks[taken]]).tolist())


def choices_of(network: Network, bought: Iterable[Purchase]) -> Choices:
    choices: Choices = {site.name: {} for site in network.sites}
    for item in bought:
        choices[item["site"]].setdefault(item["name"], {})[item["choice"]] = item["option"]
    return choices


def planned_parameters(placement: Placement, choices: Choices) -> Tree:
    """A placement's parameters with the options that a plan takes there."""
    kind = placement.kind
    taken = choices.get(placement.site, {}).get(kind.name, {})
    return apply(kind, placement.parameters, [kind.choices[choice][option] for choice, option in taken.items()])


def _matches(network: Network, pin: str) -> Iterator[tuple[int, int, int, int]]:
    """The placement, choice, pick and number of picks, for each place that a pin names."""
    site, name, choice, option = _names(network, pin)
    found = False
    for s, candidate in enumerate(network.sites):
        if site in (None, candidate.name):
            for p, placement in enumerate(candidate.placements, int(network.first[s])):
                if placement.kind.name == name and choice not in placement.without:
                    options = list(placement.kind.choices[choice])
                    found = True
                    yield p, list(placement.kind.choices).index(choice), options.index(option) + 1, len(options) + 1
    if not found:
        raise ValueError(f"{'no site has' if site is None else f'{site} does not have'} {name} with choice {choice}")


def _names(network: Network, pin: str) -> tuple[str | None, str, str, str]:
    """Names may hold dots and equals signs, so every way to split the pin is tried. The best gives the message."""
    study = network.study
    kinds = {**study.equipment, **study.roles}
    depth, complaint = -1, _FORM
    dots = [i for i, letter in enumerate(pin) if letter == "."][:20]
    signs = [i for i, letter in enumerate(pin) if letter == "="][:5]
    for (a, b), c in ((pair, sign) for pair in combinations(dots, 2) for sign in signs if sign > pair[1]):
        words = pin[:a], pin[a + 1 : b], pin[b + 1 : c], pin[c + 1 :]
        names: list[str] = []
        known: Mapping[str, object] = {**study.sites, ANY: None} | (
            {_SITE_NAMED_ANY: None} if ANY in study.sites else {}
        )
        for noun, word in zip(("site", "equipment or role", "choice", "option"), words, strict=True):
            folded = word.strip().casefold()
            name = word if word in known else next((key for key in known if key.casefold() == folded), None)
            if name is None:
                if len(names) > depth:
                    depth, complaint = len(names), f"there is no {noun} {word[:60]}{did_you_mean(word[:60], known)}"
                break
            names.append(name)
            if len(names) == 4:
                site = None if names[0] == ANY else names[0] if names[0] in study.sites else ANY
                return site, names[1], names[2], names[3]
            known = kinds if len(names) == 1 else kinds[name].choices if len(names) == 2 else known[name]  # type: ignore[assignment]
    raise ValueError(complaint)
