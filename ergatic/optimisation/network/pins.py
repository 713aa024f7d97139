"""Between picks and names: the user's pins on the way in, the plan's purchases on the way out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, cast

import numpy as np

from ergatic.config.pins import Pinned, pin_text, read_pin
from ergatic.errors import InputError
from ergatic.optimisation.arrays import Index
from ergatic.optimisation.network.horizon import Horizon, Selection
from ergatic.optimisation.network.layout import Network
from ergatic.optimisation.results import Choices, OptionAt, Purchase

_CONTRADICTION = "it contradicts another pin there; leave one of them out"


class Pin(NamedTuple):
    verb: Literal["require", "forbid"]
    text: str


@dataclass(frozen=True)
class Pins:
    barred: Mapping[tuple[int, int], frozenset[int]] = field(default_factory=dict)
    """For a placement and the number of a choice: the picks that a plan may not end with."""
    years: Mapping[tuple[int, int, int], tuple[int, int]] = field(default_factory=dict)
    """For a placement, choice and pick: the first year in which it may be in place, and the first in which it must."""
    given: tuple[Pin, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.barred or self.years)

    def barring(self, placement: int, choice: int, picks: Iterable[int]) -> "Pins":
        key = placement, choice
        return replace(self, barred={**self.barred, key: self.barred.get(key, frozenset()).union(picks)})


def pins_of(require: Iterable[str], forbid: Iterable[str]) -> list[Pin]:
    return [*(Pin("require", text) for text in require), *(Pin("forbid", text) for text in forbid)]


def read_pins(network: Network, horizon: Horizon, given: Iterable[Pin]) -> Pins:
    """Requiring an option that is installed keeps it. Forbidding it changes nothing, since it is not bought again."""
    barred: dict[tuple[int, int], frozenset[int]] = {}
    years: dict[tuple[int, int, int], tuple[int, int]] = {}
    problems, given, never = [], tuple(given), horizon.length
    for verb, text in given:
        try:
            pinned, year = _with_year(network, horizon, text)
            for p, choice, pick, size in _places(network, pinned, verb, never - 1 if year is None else year):
                first, last = years.get((p, choice, pick), (0, never))
                if year is not None and pick:
                    first, last = (
                        (max(first, year), min(last, year)) if verb == "require" else (max(first, year + 1), last)
                    )
                    years[p, choice, pick] = first, last
                ruled_out = (
                    set(range(size)) - {pick}
                    if verb == "require"
                    else {pick}
                    if year is None or first == never
                    else set()
                )
                barred[p, choice] = barred.get((p, choice), frozenset()).union(ruled_out)
                if len(barred[p, choice]) == size or first > last:
                    raise ValueError(_CONTRADICTION)
        except ValueError as error:
            problems.append(f"cannot {verb} {text[:200]}: {error}")
    if problems:
        raise InputError(*problems)
    return Pins(barred, years, given)


def options_at(network: Network, options: Index) -> list[OptionAt]:
    """`options` has a row for each: its placement, choice and pick."""
    names = [[(choice, ["", *own]) for choice, own in group.kind.choices.items()] for group in network.groups]
    found: list[OptionAt] = []
    for (p, c, pick), g in zip(options.tolist(), network.group_of[options[:, 0]].tolist(), strict=True):
        site, name, (choice, own) = network.placements[p].site, network.groups[g].kind.name, names[g][c]
        pin = pin_text(site, name, choice, own[pick])
        found.append({"pin": pin, "site": site, "name": name, "choice": choice, "option": own[pick]})
    return found


def purchases(network: Network, horizon: Horizon, options: Index, bought_in: Index) -> list[Purchase]:
    """Each of `options`, bought in its year. The horizon remembers them, as a large plan has tens of thousands."""
    most = max((max(group.offers.sizes, default=1) for group in network.groups), default=1)
    shape = len(network.placements), max(network.most_choices, 1), most, horizon.length
    keys, known = np.ravel_multi_index((*options.T, bought_in), shape).tolist(), horizon.purchases
    if new := [i for i, key in enumerate(keys) if key not in known]:
        known.update(
            zip([keys[i] for i in new], _purchases(network, horizon, options[new], bought_in[new]), strict=True)
        )
    return [known[key].copy() for key in keys]


def _purchases(network: Network, horizon: Horizon, options: Index, bought_in: Index) -> list[Purchase]:
    figures, renews = np.empty((3, len(options))), np.empty(len(options), bool)
    for group, at in network.by_group(options[:, 0]):
        p, choice, pick = options[at].T
        picks, own = np.zeros((len(at), network.most_choices), np.int32), (np.arange(len(at)), choice)
        picks[own] = pick
        bill = group.offers.bill(network.row_of[p], picks, np.broadcast_to(bought_in[at, None], picks.shape))
        figures[:, at] = bill.units[own], bill.capital[own], bill.yearly[own]
        renews[at] = np.isfinite(group.offers.older_than[choice, pick])
    found = cast(list[Purchase], options_at(network, options))
    columns = options[:, 0].tolist(), bought_in.tolist(), renews.tolist(), *figures.tolist()
    for item, p, year, renewal, units, capital, yearly in zip(found, *columns, strict=True):
        item["count"], item["capital"], item["yearly"] = whole(units), capital, yearly
        if horizon.years:
            item["year"] = horizon.years[year]
        if installed := network.placements[p].installed.get(item["choice"]):
            item["replaces"] = installed
        if renewal:
            item["renews"] = True
    return found


def bought(network: Network, horizon: Horizon, selection: Selection) -> list[Purchase]:
    return purchases(network, horizon, taken_options(selection.picks), selection.bought_in[selection.picks > 0])


def taken_options(picks: Index) -> Index:
    """The placement, choice and pick of each option that a plan takes."""
    taken = np.nonzero(picks)
    return np.column_stack([*taken, picks[taken]])


def choices_of(network: Network, items: Iterable[Purchase]) -> Choices:
    choices: Choices = {site.name: {} for site in network.sites}
    for item in items:
        choices[item["site"]].setdefault(item["name"], {})[item["choice"]] = item["option"]
    return choices


def whole(count: float) -> int | float:
    return int(count) if count.is_integer() else count


def _with_year(network: Network, horizon: Horizon, text: str) -> tuple[Pinned, int | None]:
    """An option's own name may end as a year does, so the whole is tried first."""
    pin, _, year = (part.strip() for part in text.rpartition("@"))
    try:
        return read_pin(network.study, text), None
    except ValueError:
        if not (pin and year.isdecimal()):
            raise
    pinned = read_pin(network.study, pin)
    if not horizon.years:
        raise ValueError(f"there are no yearly budgets; leave out @{year}, or give --budget YEAR=AMOUNT")
    if int(year) not in horizon.years:
        raise ValueError(f"the years of the programme are {horizon.years[0]} to {horizon.years[-1]}")
    return pinned, horizon.years.index(int(year))


def _places(network: Network, pinned: Pinned, verb: str, year: int) -> list[tuple[int, int, int, int]]:
    """The placement, choice, pick and number of picks, wherever the pin bears on the plan."""
    kind = pinned.placements[0].kind
    choice, options = list(kind.choices).index(pinned.choice), list(kind.choices[pinned.choice])
    pick, size, found = options.index(pinned.option) + 1, len(options) + 1, []
    for placement in pinned.placements:
        p = network.number_of[placement.site, kind.name]
        offers, row = network.groups[network.group_of[p]].offers, network.row_of[p]
        if offers.installed[row, choice] == pick:
            found += [(p, choice, 0, size)] if verb == "require" else []
        elif verb == "forbid" or offers.in_year(year)[row, choice, pick]:
            found.append((p, choice, pick, size))
    if not found and verb == "require":
        renews = "renew" in kind.choices[pinned.choice][pinned.option]
        raise ValueError(
            f"it is not offered, since it would {'renew no worn unit' if renews else 'add to the time in danger'}"
        )
    return found
