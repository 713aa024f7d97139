"""A study laid out as arrays.

Placements (a kind of equipment or a role at a site) are numbered site by site. A plan is a matrix of *picks*: a row
for each placement, a column for each of its kind's choices, 0 to keep what is there and i for the i-th option. Every
figure has a last axis of *draws*, which is 1 long at the estimates.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ergatic.config.study import Kind, Placement, Site, Study
from ergatic.errors import KeyPath
from ergatic.models import schemes
from ergatic.models.site import capital_recovery, crew_table
from ergatic.models.spec import Array, Tree, leaves, replaced
from ergatic.optimisation.arrays import Index, Mask, runs
from ergatic.optimisation.network.offers import Offers, offers_of


@dataclass(frozen=True, eq=False)
class Group:
    """Placements of one kind whose parameters differ only in their numbers, so one model call serves them all."""

    kind: Kind
    members: Index
    tree: Tree
    """The first member's parameters, and under `choices` its options."""
    varying: Mapping[KeyPath, Array]
    """The numbers that differ, with a row for each member."""
    offers: Offers

    def parameters(self, rows: Index) -> Tree:
        tree = self.tree
        for path, values in self.varying.items():
            tree = replaced(tree, path, values[rows])
        return tree


@dataclass(frozen=True, eq=False)
class Network:
    study: Study
    sites: Sequence[Site]
    placements: Sequence[Placement]
    groups: Sequence[Group]
    first: Index
    """Site s has the placements from `first[s]` up to `first[s + 1]`."""
    site_of: Index
    group_of: Index
    row_of: Index
    """A placement's place among the members of its group."""
    count: Array
    roles: Index
    """The placements that are roles."""
    is_equipment: Mask
    in_crew: Mask
    error_free_limit: Array
    """For each placement; 0 where there is none."""
    hazard_limit: Array
    """For each site; NaN where it is today's hazard."""
    terms: Mapping[str, Array]
    """The sites' own parameters."""
    crews: Sequence[tuple[bool, ...]]
    """The distinct crew tables."""
    crew_of: Index
    """For each site, its crew table, or -1."""
    crew_members: Index
    """For each site, the placements in its crew, in the table's order, and then -1."""
    most_choices: int
    recovery: float
    """The yearly cost of a unit of capital, over the study's own `years`."""
    draws: int = 1
    year: int = 0
    """Of a programme. Equipment that wears is this much older."""
    known: Callable[[int, Index, Index, Index], Sequence[Array]] | None = None
    """What `evaluate` gives for a year and its arguments, where that has been worked out already."""

    @property
    def wears(self) -> bool:
        return any(group.offers.fleet for group in self.groups)

    def by_group(self, placements: Index) -> Iterator[tuple[Group, Index]]:
        """Each group that has some of `placements`, and where among them those stand."""
        numbers = self.group_of[placements]
        order = np.argsort(numbers, kind="stable")
        for at in np.split(order, runs(numbers[order])[0][1:]) if len(order) else ():
            yield self.groups[numbers[at[0]]], at

    @cached_property
    def number_of(self) -> dict[tuple[str, str], int]:
        """Of a placement, by the names of its site and its kind."""
        return {(placement.site, placement.kind.name): p for p, placement in enumerate(self.placements)}

    def on_offer(self, year: int) -> Index:
        """The placement, choice and pick of every option that can be bought in a year, in order."""
        found = [np.zeros((0, 3), np.intp)]
        for group in self.groups:
            row, choice, pick = np.nonzero(group.offers.in_year(year)[:, :, 1:])
            found.append(np.column_stack([group.members[row], choice, pick + 1]))
        options = np.concatenate(found)
        return options[np.argsort(options[:, 0], kind="stable")]

    def needs(self, placements: Index, picks: Index) -> Mask:
        """By row of picks and shared cost: whether an option that is bought needs it."""
        needs = np.zeros((len(placements), len(self.study.shared)), bool)
        for group, at in self.by_group(placements) if self.study.shared else ():
            choices = np.arange(len(group.offers.choices))
            needs[at] = group.offers.needs[choices, picks[at, : len(choices)]].any(axis=1)
        return needs

    def moved_by_draws(self, limits: Array, placements: Index, risks: Sequence[Array]) -> Mask:
        """For each site: whether its limit, or a risk of any of `placements`, differs from draw to draw."""
        moved = np.asarray(np.ptp(limits, axis=1) > 0)
        for risk in risks if self.draws > 1 else ():
            moved[self.site_of[placements[np.ptp(risk, axis=1) > 0]]] = True
        return moved

    def terms_at(self, sites: Index) -> dict[str, Array]:
        return {name: values[sites] for name, values in self.terms.items()}

    def crew_size(self, crew: int) -> int:
        return len(self.crews[crew]).bit_length() - 1 if crew >= 0 else 0

    def no_picks(self) -> Index:
        """Today's plan."""
        return np.zeros((len(self.placements), self.most_choices), np.int32)


def lay_out(study: Study) -> Network:
    sites = list(study.sites.values())
    placements = list(study.placements())
    sizes = np.array([len(site.equipment) + len(site.roles) for site in sites])
    first = np.concatenate([[0], np.cumsum(sizes)])
    groups = _groups(study, placements)
    group_of, row_of = np.empty((2, len(placements)), np.intp)
    for number, group in enumerate(groups):
        group_of[group.members], row_of[group.members] = number, np.arange(len(group.members))
    crews, crew_of, crew_members = _crews(sites, first)
    in_crew = np.zeros(len(placements), bool)
    in_crew[crew_members[crew_members >= 0]] = True
    is_equipment = np.array([group.kind.section == "equipment" for group in groups])[group_of]
    terms: list[Tree] = [site.parameters for site in sites]
    return Network(
        study=study,
        sites=sites,
        placements=placements,
        groups=groups,
        first=first,
        site_of=np.repeat(np.arange(len(sites)), sizes),
        group_of=group_of,
        row_of=row_of,
        count=np.array([p.count for p in placements], float),
        roles=np.flatnonzero(~is_equipment),
        is_equipment=is_equipment,
        in_crew=in_crew,
        error_free_limit=np.array([p.parameters.get("limits", {}).get("error_free", 0.0) for p in placements]),
        hazard_limit=np.array([site.hazard_limit for site in sites], float),
        terms={name: np.array([[own[name]] for own in terms], float) for name in terms[0]},
        crews=crews,
        crew_of=crew_of,
        crew_members=crew_members,
        most_choices=max(len(group.kind.choices) for group in groups),
        recovery=capital_recovery(study.economics.years, study.economics.discount_rate),
    )


def _groups(study: Study, placements: Sequence[Placement]) -> list[Group]:
    members: dict[tuple[Kind, Hashable, tuple[tuple[KeyPath, str | None], ...]], list[int]] = defaultdict(list)
    numbers: dict[Hashable, list[list[object]]] = defaultdict(list)
    for p, placement in enumerate(placements):
        keys = tuple(sorted(placement.overrides))
        own: list[tuple[KeyPath, object]] = []
        for key in keys:
            if isinstance(value := placement.parameters.get(key), dict | list):
                own += leaves(value, (key,))
            elif value is not None:
                own.append(((key,), value))
        if placement.measured:
            own += _measured_effects(placement)
        layout = tuple([(path, value if isinstance(value, str) else None) for path, value in own])
        shape = placement.kind, (keys, placement.ages is None), layout
        members[shape].append(p)
        numbers[shape].append([value for _, value in own if not isinstance(value, str)])
    groups = []
    for kept, alike in members.items():
        (kind, _, layout), table = kept, np.array(numbers[kept], float)
        paths = [path for path, text in layout if text is None]
        varying = {path: table[:, [i]] for i, path in enumerate(paths) if np.ptp(table[:, i])}
        tree = {**placements[alike[0]].parameters, "choices": placements[alike[0]].options}
        groups.append(Group(kind, np.array(alike), tree, varying, offers_of(study, [placements[p] for p in alike])))
    return groups


def _measured_effects(placement: Placement) -> list[tuple[KeyPath, float]]:
    """What the site has measured under its installed options, which stands as their `set`."""
    return [
        (("choices", choice, placement.installed[choice], "set", name), value)
        for choice, values in placement.measured.items()
        for name, value in values.items()
    ]


def _crews(sites: Sequence[Site], first: Index) -> tuple[list[tuple[bool, ...]], Index, Index]:
    known: dict[str, tuple[int, list[str]]] = {}
    tables: dict[tuple[bool, ...], int] = {}
    crew_of = np.full(len(sites), -1)
    members = np.full((len(sites), max(len(site.roles) for site in sites)), -1)
    for s, site in enumerate(sites):
        if site.crew is None:
            continue
        if (key := repr(site.crew)) not in known:
            known[key] = tables.setdefault(crew_table(site.crew), len(tables)), schemes.names(site.crew)
        crew_of[s], names = known[key]
        roles = list(site.roles)
        members[s, : len(names)] = [first[s] + len(site.equipment) + roles.index(name) for name in names]
    return list(tables), crew_of, members
