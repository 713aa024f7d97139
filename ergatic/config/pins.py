"""An option at a site as people write it, SITE.NAME.CHOICE=OPTION: for pins, and for works that are recorded."""

from collections.abc import Collection
from itertools import combinations
from typing import Final, NamedTuple

from ergatic.config.study import Placement, Study
from ergatic.errors import did_you_mean

ANY: Final = "*"
_SITE_NAMED_ANY: Final = "\\*"
_FORM: Final = "write SITE.NAME.CHOICE=OPTION, with * for any site"
_NOUNS: Final = ("site", "equipment or role", "choice", "option")


class Pinned(NamedTuple):
    """What a pin names, in the study's spelling."""

    placements: list[Placement]
    choice: str
    option: str


def pin_text(site: str | None, name: str, choice: str, option: str, year: int | None = None) -> str:
    """A pin as `require` and `forbid` take it. None is any site."""
    place = ANY if site is None else _SITE_NAMED_ANY if site == ANY else site
    return f"{place}.{name}.{choice}={option}" + ("" if year is None else f"@{year}")


def read_pin(study: Study, pin: str) -> Pinned:
    """The places that a pin with no year names. Raises ValueError, which says what is wrong with it."""
    place, name, choice, option = _names(study, pin)
    sites = study.sites.values() if place == ANY else [study.sites[place if place in study.sites else ANY]]
    there = (placement for site in sites for placement in site.placements if placement.kind.name == name)
    if not (placements := [placement for placement in there if choice not in placement.without]):
        raise ValueError(f"{'no site has' if place == ANY else f'{place} does not have'} {name} with choice {choice}")
    return Pinned(placements, choice, option)


def _names(study: Study, pin: str) -> list[str]:
    """Names may hold dots and equals signs, so every way to split the pin is tried. The best gives the message."""
    depth, complaint = -1, _FORM
    dots = [i for i, letter in enumerate(pin) if letter == "."][:20]
    signs = [i for i, letter in enumerate(pin) if letter == "="][:5]
    for (a, b), c in ((pair, sign) for pair in combinations(dots, 2) for sign in signs if sign > pair[1]):
        names: list[str] = []
        for noun, word in zip(_NOUNS, (pin[:a], pin[a + 1 : b], pin[b + 1 : c], pin[c + 1 :]), strict=True):
            if not names and (word == ANY or (word == _SITE_NAMED_ANY and ANY in study.sites)):
                names.append(word)
                continue
            known, folded = _next_names(study, names), word.strip().casefold()
            name = word if word in known else next((key for key in known if key.casefold() == folded), None)
            if name is None:
                if len(names) > depth:
                    depth, complaint = len(names), f"there is no {noun} {word[:60]}{did_you_mean(word[:60], known)}"
                break
            names.append(name)
        else:
            return names
    raise ValueError(complaint)


def _next_names(study: Study, names: list[str]) -> Collection[str]:
    if not names:
        return study.sites
    kinds = {**study.equipment, **study.roles}
    return (
        kinds if len(names) == 1 else kinds[names[1]].choices if len(names) == 2 else kinds[names[1]].choices[names[2]]
    )
