"""Sites of like shape, packed for the search over years.

A *row* is one variant of each of a site's *joint* placements, which are the roles in its crew. For a fixed row, cost
and hazard are sums over the other placements, its *units*. Where a limit must hold in a share of the draws, a site that
is small enough has only joint placements, and each row is checked against the draws beforehand.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from ergatic.errors import Problem
from ergatic.formatting import number
from ergatic.models.site import crew_failure
from ergatic.models.spec import Array
from ergatic.optimisation.arrays import Index, Mask
from ergatic.optimisation.network.evaluation import LEEWAY
from ergatic.optimisation.network.layout import Network
from ergatic.optimisation.network.limits import Limits
from ergatic.optimisation.network.variants import Variants
from ergatic.optimisation.programme.catalogue import IMPOSSIBLE, NOTHING, Catalogue, with_padding
from ergatic.optimisation.programme.lattice import ANY_YEAR, Lattice
from ergatic.optimisation.search.blocks import MOST_CELLS

MOST_JOINT: Final = 300_000
"""Combinations of one site's options, up to which each is checked against the draws."""
MOST_CHECKED: Final = 2e9
"""Those combinations times draws, over all sites."""

_BLOCK_CELLS = 600_000
_DRAWN_CELLS = 4_000_000
_MOST_IN_A_BYTE = 255


@dataclass(frozen=True, eq=False)
class TimelineBlock:
    """Arrays by *age* have one entry for all years, unless equipment wears."""

    sites: Index
    row_variants: Index
    """By site, row and joint placement."""
    row_lattice: Lattice
    row_hazard: Array
    """By age, site and row: that of joint equipment."""
    row_chance: Array | None
    """By year, site and row: the share of the draws in which the limit holds."""
    unchecked: Mask
    """By site: its plans are still to be checked against the draws."""
    variant: Index
    """By site, unit and variant."""
    drops: Index
    """By choice, and then likewise; as is the next."""
    born: Index | None
    technical: Array
    """By age, site, unit and variant."""
    handovers: Array
    """By age, kind of stoppage, site, unit and variant; as is the next."""
    stay: Index
    failure: Array
    """By site, stay and row: the chance that the crew fails."""

    def age(self, year: int) -> int:
        return min(year, len(self.technical) - 1)

    def unit_lattice(self, site: Index) -> Lattice:
        """Its owners are the units of these sites, which may repeat."""
        shape = len(self.drops), len(site) * self.variant[0].size
        born = None if self.born is None else self.born[:, site].reshape(shape)
        return Lattice(self.variant.shape[2], self.drops[:, site].reshape(shape), born)

    def all_hazards(self, year: int) -> Array:
        """By site, unit, variant and row."""
        age, site = self.age(year), np.arange(len(self.sites))[:, None, None]
        hazard = self.technical[age][..., None]
        for handovers, stay in zip(self.handovers[age], self.stay[age], strict=True):
            term = self.failure[site, stay]
            term *= handovers[..., None]
            term += hazard
            hazard = term
        return np.asarray(hazard)

    def hazards(self, site: Index, rows: Index) -> Array:
        """By year, then for each of `site` with its row in that year, by unit and variant."""
        found = np.empty((rows.shape[1], len(site), *self.variant.shape[1:]))
        for year, row in enumerate(rows.T):
            age, failure = self.age(year), self.failure[site, :, row]
            found[year] = self.technical[age, site]
            for handovers, stay in zip(self.handovers[age], self.stay[age], strict=True):
                found[year] += handovers[site] * failure[np.arange(len(site))[:, None, None], stay[site]]
        return found


class _Site(NamedTuple):
    number: int
    joint: Index
    units: Index
    rows: int
    longest: int
    """The most variants of one unit."""


def site_hazard(network: Network, s: int, variants: Variants, own: Sequence[Index], draws: slice) -> Array:
    """`own` has the variants of each of the site's placements, in arrays that broadcast. The last axis is the draws."""
    crew, first = int(network.crew_of[s]), int(network.first[s])
    roles = [own[p - first] for p in network.crew_members[s, : network.crew_size(crew)]]
    rates, missed = (
        [values[role, draws] for role in roles] for values in (variants.danger_rate, variants.missed_share)
    )
    hazard = np.zeros((*np.broadcast_shapes(*(np.shape(role) for role in roles)), 1))
    for variant in own[: len(network.sites[s].equipment)]:
        term = variants.technical_hazard[variant, draws]
        for k in range(variants.handovers.shape[1]) if roles else ():
            failure = crew_failure(network.crews[crew], rates, missed, variants.repair_hours[variant, k, draws])
            term = term + variants.handovers[variant, k, draws] * failure
        hazard = hazard + term
    return hazard


class TimelinePacker:
    def __init__(self, network: Network, catalogue: Catalogue, limits: Sequence[Limits]) -> None:
        self.network, self.catalogue, self.limits = network, catalogue, limits
        self.sizes = np.diff(catalogue.starts)
        self.ages = catalogue.years if network.wears else catalogue.years[:1]
        self.drawn = network.moved_by_draws(limits[-1].hazard_rate, catalogue.placement, self.ages[-1].risks())
        combinations = np.multiply.reduceat(self.sizes.astype(float), network.first[:-1])
        small = self.drawn & (combinations <= MOST_JOINT)
        self.checked = small & (np.cumsum(combinations * small) * network.draws <= MOST_CHECKED)
        self.drops, self.born = with_padding(catalogue.drops), with_padding(catalogue.born + 1) - 1

    def blocks(self) -> Iterator[TimelineBlock]:
        sites = [self._site(s) for s in range(len(self.network.sites))]
        shapes = defaultdict(list)
        small = len(sites) * _cells(sites) <= _BLOCK_CELLS / 4
        for site in sites:
            rough = (n.bit_length() for n in (site.rows, len(site.units) // 4, site.longest // 4))
            shapes[(bool(self.checked[site.number]), *(() if small else rough))].append(site)
        for alike in shapes.values():
            step = max(_BLOCK_CELLS // _cells(alike), 1)
            yield from (self._block(alike[start : start + step]) for start in range(0, len(alike), step))

    def _site(self, s: int) -> _Site:
        placements = np.arange(*self.network.first[s : s + 2])
        is_joint = self.network.in_crew[placements] | self.checked[s]
        joint, units = placements[is_joint], placements[~is_joint]
        site = _Site(s, joint, units, math.prod(self.sizes[joint].tolist()), int(self.sizes[units].max(initial=1)))
        if (cells := site.rows * (len(units) * site.longest + 1)) > MOST_CELLS:
            message = (
                f"its crew and equipment have {number(float(min(cells, 10**300)))} combinations of options, past the "
                f"limit of {MOST_CELLS:,} for a programme; drop choices with `without`, or offer fewer to its crew"
            )
            raise self.network.study.error([Problem(message, ("sites", self.network.sites[s].name))])
        return site

    def _block(self, sites: Sequence[_Site]) -> TimelineBlock:
        rows, units = max(site.rows for site in sites), max(max(len(site.units) for site in sites), 1)
        variant = np.full((len(sites), units, max(site.longest for site in sites)), IMPOSSIBLE)
        variant[:, :, 0] = NOTHING
        row_variants = np.full((len(sites), rows, max(max(len(site.joint) for site in sites), 1)), IMPOSSIBLE)
        strides = np.zeros(row_variants.shape[::2], np.intp)
        for i, site in enumerate(sites):
            for u, p in enumerate(site.units):
                variant[i, u, : self.sizes[p]] = np.arange(*self.catalogue.starts[p : p + 2])
            row_variants[i, : site.rows] = NOTHING
            for j, own in enumerate(np.broadcast_arrays(*self._mesh(site.joint))):
                row_variants[i, : site.rows, j], strides[i, j] = own.ravel(), self.sizes[site.joint[j + 1 :]].prod()
        # Padding repeats the unit's first variant, so that it never looks like the safest.
        filled = np.where(variant == IMPOSSIBLE, variant[:, :, :1], variant)

        def by_unit(values: Array) -> Array:
            return np.where(filled >= 0, values[np.maximum(filled, 0)], 0.0)

        kinds = range(max(age.handovers.shape[1] for age in self.ages))
        hours = np.array([[by_unit(age.repair_hours[:, k, 0]) for k in kinds] for age in self.ages])
        stay, failure = self._failures(sites, hours, row_variants)
        numbers = np.array([site.number for site in sites])
        row_hazard, row_chance = self._drawn(sites, rows)
        born = np.moveaxis(self.born[variant], -1, 0)
        in_use = np.moveaxis(self.drops[variant], -1, 0).any(axis=(1, 2, 3))
        return TimelineBlock(
            sites=numbers,
            row_variants=np.moveaxis(np.moveaxis(row_variants, 2, 0).copy(), 0, 2),
            row_lattice=self._row_lattice(row_variants, strides),
            row_hazard=row_hazard,
            row_chance=row_chance,
            unchecked=(self.drawn & ~self.checked)[numbers],
            variant=variant,
            drops=np.moveaxis(self.drops[variant], -1, 0)[in_use],
            born=born[in_use] if (born != ANY_YEAR).any() else None,
            technical=np.array([by_unit(age.technical_hazard[:, 0]) for age in self.ages]),
            handovers=np.array([[by_unit(age.handovers[:, k, 0]) for k in kinds] for age in self.ages]),
            stay=stay,
            failure=failure,
        )

    def _mesh(self, placements: Index) -> Sequence[Index]:
        return np.ix_(*(np.arange(*self.catalogue.starts[p : p + 2]) for p in placements))

    def _row_lattice(self, row_variants: Index, strides: Index) -> Lattice:
        sites, rows, _ = row_variants.shape
        if len(self.limits) == 1:
            return Lattice(rows, np.zeros((0, sites * rows), np.intp), None)
        drops = (self.drops[row_variants] * strides[:, None, :, None]).reshape(sites, rows, -1)
        in_use = drops.any(axis=1)
        choices = np.argsort(~in_use, axis=1, kind="stable")[:, None, : in_use.sum(axis=1).max()]

        def by_choice(values: Index) -> Index:
            own = np.take_along_axis(values.reshape(sites, rows, -1), choices, axis=2)
            return np.ascontiguousarray(own.reshape(sites * rows, -1).T)

        born = self.born[row_variants]
        return Lattice(rows, by_choice(drops), by_choice(born) if (born != ANY_YEAR).any() else None)

    def _failures(self, sites: Sequence[_Site], hours: Array, row_variants: Index) -> tuple[Index, Array]:
        """Each site's distinct stays, and the chance that each of its crews fails during each."""
        network, variants = self.network, self.ages[0]
        stay = np.zeros(hours.shape, np.intp)
        found = {}
        for i, site in enumerate(sites):
            if (crew := int(network.crew_of[site.number])) < 0 or self.checked[site.number]:
                continue
            stays, which = np.unique(hours[:, :, i], return_inverse=True)
            stay[:, :, i] = which.reshape(stay[:, :, i].shape)
            members = network.crew_members[site.number, : network.crew_size(crew)]
            mesh = self._mesh(site.joint)
            roles = [mesh[j] for j in np.searchsorted(site.joint, members)]
            rates, missed = ([v[role, 0] for role in roles] for v in (variants.danger_rate, variants.missed_share))
            q = crew_failure(network.crews[crew], rates, missed, stays.reshape(-1, *[1] * len(mesh)))
            found[i] = np.broadcast_to(q, (len(stays), *self.sizes[site.joint])).reshape(len(stays), -1)
        failure = np.zeros((len(sites), max(map(len, found.values()), default=1), row_variants.shape[1]))
        for i, q in found.items():
            failure[i, : len(q), : q.shape[1]] = q
        return stay, failure

    def _drawn(self, sites: Sequence[_Site], rows: int) -> tuple[Array, Array | None]:
        network = self.network
        if not self.checked[sites[0].number]:
            return np.broadcast_to(0.0, (len(self.ages), len(sites), rows)), None
        hazard, met = np.zeros((len(self.ages), len(sites), rows)), np.zeros((len(self.limits), len(sites), rows))
        for i, site in enumerate(sites):
            s, mesh, step = site.number, self._mesh(site.joint), min(max(_DRAWN_CELLS // site.rows, 1), _MOST_IN_A_BYTE)

            def by_row(variants: Variants, draws: slice, site: _Site = site, mesh: Sequence[Index] = mesh) -> Array:
                found = site_hazard(network, site.number, variants, mesh, draws)
                return np.broadcast_to(found, (*self.sizes[site.joint], found.shape[-1])).reshape(site.rows, -1)

            for age, variants in enumerate(self.ages):
                hazard[age, i, : site.rows] = by_row(variants, slice(0, 1))[:, 0]
                for start in range(1, network.draws, step):
                    drawn = by_row(variants, draws := slice(start, start + step))
                    for y in [age] if network.wears else range(len(self.limits)):
                        most = self.limits[y].hazard_rate[s, draws] * LEEWAY
                        met[y, i, : site.rows] += np.einsum("rd->r", (drawn <= most).view(np.uint8))
        return hazard, met / (network.draws - 1)


def _cells(sites: Sequence[_Site]) -> int:
    """Of one site, padded to the largest."""
    units = max(len(site.units) for site in sites) * max(site.longest for site in sites)
    return max(site.rows for site in sites) * (units + 4)
