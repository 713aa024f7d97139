"""A study laid out as arrays.

Placements (a kind of equipment or a role at a site) are numbered site by site. A plan is a matrix of *picks*: a row
for each placement, a column for each of its kind's choices, 0 for no option and i for the i-th. Every figure has a last
axis of *draws*, which is 1 long at the estimates.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ergatic.config.study import Kind, Placement, Site, Study
from ergatic.errors import KeyPath
from ergatic.models import schemes
from ergatic.models.site import capital_recovery, crew_table
from ergatic.models.spec import Array, Tree, leaves, replaced, value_at
from ergatic.optimisation.arrays import Index, Mask


@dataclass(frozen=True, eq=False)
class Group:
    """Placements of one kind whose parameters differ only in their numbers, so one model call serves them all."""

    kind: Kind
    members: Index
    tree: Tree
    """The first member's parameters, and under `choices` the kind's."""
    varying: Mapping[KeyPath, Array]
    """The numbers that differ, with a row for each member."""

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
    draws: int = 1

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
    groups = _groups(placements)
    group_of, row_of = np.empty((2, len(placements)), np.intp)
    for number, group in enumerate(groups):
        group_of[group.members], row_of[group.members] = number, np.arange(len(group.members))
    crews, crew_of, crew_members = _crews(sites, first)
    in_crew = np.zeros(len(placements), bool)
    in_crew[crew_members[crew_members >= 0]] = True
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
        roles=np.flatnonzero([p.kind.section == "roles" for p in placements]),
        in_crew=in_crew,
        error_free_limit=np.array([p.parameters.get("limits", {}).get("error_free", 0.0) for p in placements]),
        hazard_limit=np.array([site.hazard_limit for site in sites], float),
        terms={name: np.array([[site.parameters[name]] for site in sites], float) for name in sites[0].parameters},
        crews=crews,
        crew_of=crew_of,
        crew_members=crew_members,
        most_choices=max(len(group.kind.choices) for group in groups),
        recovery=capital_recovery(study.economics.years, study.economics.discount_rate),
    )


class Wiring:
    """Where in a network each of a list of study paths leads, so that draws can be put in their places."""

    def __init__(self, network: Network, paths: Sequence[KeyPath]) -> None:
        self.network = network
        self.terms: list[tuple[str, int, int]] = []
        self.links: dict[tuple[int, KeyPath], dict[int, int]] = defaultdict(dict)
        """For a group and a parameter: which path feeds each member."""
        self.estimates = np.zeros(len(paths))
        self.site_of = np.full(len(paths), -1)
        """The site that a path belongs to; -1 for one that sites share."""
        site_number = {site.name: s for s, site in enumerate(network.sites)}
        number = {placement.path: p for p, placement in enumerate(network.placements)}
        of_kind = defaultdict(list)
        for p, placement in enumerate(network.placements):
            of_kind[placement.kind.path].append(p)
        for column, path in enumerate(paths):
            if path[0] != "sites":
                inner = path[2:]
                fed = [p for p in of_kind[path[:2]] if network.placements[p].origin(inner) == path]
            else:
                self.site_of[column] = site_number[str(path[1])]
                if len(path) == 3:
                    self.terms.append((str(path[2]), int(self.site_of[column]), column))
                    self.estimates[column] = network.sites[self.site_of[column]].parameters[str(path[2])]
                    continue
                inner, fed = path[4:], [number[path[:4]]]
            for p in fed[:1]:
                tree = {**network.placements[p].parameters, "choices": network.placements[p].kind.choices}
                self.estimates[column] = value_at(tree, inner) or 0.0
            for p in fed:
                self.links[int(network.group_of[p]), inner][int(network.row_of[p])] = column

    def drawn(self, values: Array) -> Network:
        """The network with `values`, which has a row for each path and a column for each draw."""
        network, draws = self.network, values.shape[1]
        terms = {name: np.repeat(column, draws, axis=1) for name, column in network.terms.items()}
        for name, site, column in self.terms:
            if name != "allowed_downtime_hours" or network.crew_of[site] >= 0:
                terms[name][site] = values[column]
        groups = list(network.groups)
        for (g, inner), feeds in self.links.items():
            group, rows, columns = groups[g], list(feeds), list(feeds.values())
            if (today := value_at(group.tree, inner)) is None:
                continue
            if len(rows) == len(group.members) and len(set(columns)) == 1 and inner not in group.varying:
                groups[g] = replace(group, tree=replaced(group.tree, inner, values[columns[:1]]))
                continue
            table = np.array(np.broadcast_to(group.varying.get(inner, today), (len(group.members), draws)), float)
            table[rows] = values[columns]
            groups[g] = replace(group, varying={**group.varying, inner: table})
        return replace(network, groups=groups, terms=terms, draws=draws)


def _groups(placements: Sequence[Placement]) -> list[Group]:
    members: dict[Any, list[int]] = defaultdict(list)
    numbers: dict[Any, list[list[float]]] = defaultdict(list)
    for p, placement in enumerate(placements):
        keys = tuple(sorted(placement.overrides))
        own = list(leaves({key: placement.parameters[key] for key in keys if key in placement.parameters}))
        shape = placement.kind, keys, tuple((path, value if isinstance(value, str) else None) for path, value in own)
        members[shape].append(p)
        numbers[shape].append([value for _, value in own if not isinstance(value, str)])
    groups = []
    for shape, chosen in members.items():
        kind, table = shape[0], np.array(numbers[shape], float)
        paths = [path for path, text in shape[2] if text is None]
        varying = {path: table[:, [i]] for i, path in enumerate(paths) if np.ptp(table[:, i])}
        tree = {**placements[chosen[0]].parameters, "choices": kind.choices}
        groups.append(Group(kind, np.array(chosen), tree, varying))
    return groups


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
