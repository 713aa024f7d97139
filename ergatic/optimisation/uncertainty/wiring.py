"""Putting draws in their places in a network."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ergatic.config.references import ParameterRef
from ergatic.config.study import Placement
from ergatic.errors import KeyPath
from ergatic.models.spec import Array, replaced, value_at
from ergatic.optimisation.network.layout import Network


class Wiring:
    """Where in a network each of a list of study paths leads, so that draws can be put in their places."""

    def __init__(self, network: Network, paths: Sequence[KeyPath]) -> None:
        self.network = network
        self.terms: list[tuple[str, int, int]] = []
        self.links: dict[tuple[int, KeyPath], dict[int, int]] = defaultdict(dict)
        """For a group and a parameter: which path reaches each member."""
        self.estimates = np.zeros(len(paths))
        self.site_of = np.full(len(paths), -1)
        """The site that a path belongs to; -1 for one that sites share."""
        site_number = {site.name: s for s, site in enumerate(network.sites)}
        of_kind = defaultdict(list)
        for p, placement in enumerate(network.placements):
            of_kind[placement.kind.path].append(p)
        for column, path in enumerate(paths):
            ref = ParameterRef.of(path)
            inner = ref.within
            if ref.site is None:
                reached = [p for p in of_kind[ref.kind_path] if _inherits(network.placements[p], ref)]
            else:
                self.site_of[column] = site = site_number[ref.site]
                if ref.is_site_term:
                    (name,) = map(str, ref.inner)
                    self.terms.append((name, site, column))
                    self.estimates[column] = network.terms[name][site, 0]
                    continue
                reached = [network.number_of[ref.site, str(ref.name)]]
                match inner:
                    case ("measured", str(choice), str(name)):
                        inner = "choices", choice, network.placements[reached[0]].installed[choice], "set", name
            for p in reached[:1]:
                tree = {**network.placements[p].parameters, "choices": network.placements[p].options}
                self.estimates[column] = value_at(tree, inner) or 0.0
            for p in reached:
                self.links[int(network.group_of[p]), inner][int(network.row_of[p])] = column

    def drawn(self, values: Array) -> Network:
        """The network with `values`, which has a row for each path and a column for each draw."""
        network, draws = self.network, values.shape[1]
        terms = {name: np.repeat(column, draws, axis=1) for name, column in network.terms.items()}
        for name, site, column in self.terms:
            if name != "allowed_downtime_hours" or network.crew_of[site] >= 0:
                terms[name][site] = values[column]
        groups = list(network.groups)
        for (g, inner), sources in self.links.items():
            group, rows, columns = groups[g], list(sources), list(sources.values())
            if (today := value_at(group.tree, inner)) is None:
                continue
            if len(rows) == len(group.members) and len(set(columns)) == 1 and inner not in group.varying:
                groups[g] = replace(group, tree=replaced(group.tree, inner, values[columns[:1]]))
                continue
            table = np.array(np.broadcast_to(group.varying.get(inner, today), (len(group.members), draws)), float)
            table[rows] = values[columns]
            groups[g] = replace(group, varying={**group.varying, inner: table})
        return replace(network, groups=groups, terms=terms, draws=draws, known=None)


def _inherits(placement: Placement, ref: ParameterRef) -> bool:
    """Whether a number of the kind holds at this site, which may have its own or have measured an option's effect."""
    if ref.choice is None:
        return placement.origin(ref.inner) == ref.path
    return placement.installed.get(ref.choice) != ref.option or ref.inner[-1] not in placement.measured.get(
        ref.choice, ()
    )
