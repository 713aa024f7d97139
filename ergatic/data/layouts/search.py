"""The state of a search for the columns of one form: what has been placed, and what is only suggested."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ergatic.data.layouts.headers import Layout, Match, Suggestion, header_key
from ergatic.data.layouts.profiles import Profile
from ergatic.data.layouts.signs import Likeness, fit


class Search:
    def __init__(self, layout: Layout, match: Match, profiles: Sequence[Profile]) -> None:
        self.layout, self.known, self.profiles = layout, match, profiles
        self.columns = {column.name: column for column in match.form}
        self.places = dict(match.places)
        self.suggested: dict[str, Suggestion] = {}
        self.refusal = ""

    @property
    def free(self) -> list[Profile]:
        taken = {i for place in self.places.values() for i in place}
        return [profile for profile in self.profiles if profile.header and profile.position not in taken]

    def wants(self, name: str) -> bool:
        """A column that the user mapped, or gave one name for every row, is not looked for.

        Nor are the site and the kind of an asset, which its register tells.
        """
        settled = name in (*self.places, *self.layout.headers, *self.layout.absent) or [
            *self.layout.values.get(name, ())
        ] == ["*"]
        registered = name in ("site", "equipment") and "asset_id" in self.places and self.layout.has_register
        return name in self.columns and not settled and not registered

    def needs(self, name: str) -> bool:
        return any(name in missing.split(" or ") for missing in self.result().missing)

    def at(self, name: str, part: int = 0) -> Profile:
        return self.profiles[self.places[name][part]]

    def candidates(self, name: str) -> Iterator[tuple[Likeness, Profile]]:
        """The free headers whose words fit a column: the best first, then one in English, then from the left."""
        fits = [(found, p) for p in self.free if (found := fit(self.layout.kind, name, p.header))]
        yield from sorted(fits, key=lambda pair: (pair[0], not pair[1].header.casefold().endswith(("_en", " en"))))

    def take(self, name: str, *profiles: Profile) -> None:
        self.places[name] = tuple(profile.position for profile in profiles)
        self.suggested.pop(name, None)

    def suggest(self, name: str, profile: Profile, why: str, serious: bool = False) -> None:
        self.suggested.setdefault(name, Suggestion(profile.header, why, serious))

    def refuse(self, name: str, why: str) -> None:
        self.places.pop(name, None)
        self.refusal = why

    def result(self) -> Match:
        free = {profile.header for profile in self.free if header_key(profile.header) not in self.layout.filters}
        return replace(
            self.known,
            places={name: self.places[name] for name in self.columns if name in self.places},
            missing=self.layout.missing(self.known.form, self.places),
            guessed=frozenset(name for name, place in self.places.items() if place != self.known.places.get(name)),
            suggested={name: hint for name, hint in self.suggested.items() if hint.header in free},
            refusal=self.refusal,
        )
