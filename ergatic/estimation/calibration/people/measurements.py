"""A measurement from the works' date on already shows the option, which must not be applied to it again."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ergatic.config.calibrated import describe
from ergatic.config.study import Kind, Placement
from ergatic.errors import KeyPath, Notice
from ergatic.estimation.calibration.draws import Linkage
from ergatic.estimation.calibration.works import Fitted
from ergatic.estimation.calibration.worksheet import Worksheet
from ergatic.estimation.equipment.exposure import Indices
from ergatic.models.spec import Array, Prior


class Measurements:
    """One parameter of a role, as it was in each phase of each site's history."""

    def __init__(self, sheet: Worksheet, kind: Kind, inner: KeyPath) -> None:
        self.sheet, self.inner, self.name, self.history = sheet, inner, str(inner[-1]), sheet.history(kind)
        self.changes = self.history.changes(self.name)
        self._places = {placement.site: i for i, placement in enumerate(sheet.placed[kind])}
        path = (*kind.path, *inner)
        self._link = sheet.links.setdefault(path, Linkage(f"{describe(path)}, and the works on it"))

    @cached_property
    def states(self) -> Indices:
        """For each phase, a number that it shares with those whose options do the same. It is 0 for a bare one."""
        numbers: dict[tuple[Fitted | None, float], int] = {(None, 1.0): 0}
        pairs = zip(self.changes.setters, self.changes.factors.tolist(), strict=True)
        return np.array([numbers.setdefault(pair, len(numbers)) for pair in pairs])

    @property
    def changed(self) -> bool:
        return bool(self.states.any())

    def phase(self, placement: Placement, day: float) -> int:
        place = self._places[placement.site]
        return int(self.history.days.at(np.array([place]), np.array([day]))[0]) if self.history.picks else place

    def changing(self, phase: int) -> list[Fitted]:
        """The options in force that bear on it."""
        picks = self.history.fittings[self.history.fitting[phase]]
        return [p for p in picks if p == self.changes.setters[phase] or self.name in self.history.option(p)["scale"]]

    def in_phase(self, bare: float, phase: int | None) -> float:
        """What the options in force make of a bare value."""
        if phase is None:
            return bare
        return float((self.changes.fixed[phase] if self.changes.setters[phase] else bare) * self.changes.factors[phase])

    def carried(self, values: Array, then: Indices, now: Indices) -> Array:
        """Values that were measured in some phases, as the works since would leave them in others."""
        factors, setters = self.changes.factors, self.changes.setters
        codes = {setter: i for i, setter in enumerate(dict.fromkeys([None, *setters]))}
        setter = np.array([codes[one] for one in setters])
        newly_set = (setter[now] > 0) & (setter[now] != setter[then]) & ~np.isnan(values)
        return np.where(newly_set, self.changes.fixed[now], values / factors[then]) * factors[now]

    def bare(self, placement: Placement, phase: int, value: float, earlier: Iterable[tuple[int, float]] = ()) -> float:
        """The bare value, from one measured in a phase, or else from the `earlier` ones, the latest first.

        A `scale` is undone. A `set` cannot be, so the option is then held to what was measured.
        """
        sheet, (setters, _, factors) = self.sheet, self.changes
        value /= float(factors[phase])
        if (setter := setters[phase]) is None:
            for pick in self.changing(phase):  # whatever the factor is drawn as, what was measured stays
                if isinstance(self.history.option(pick)["scale"][self.name], Prior):
                    powers = self._link.powers.setdefault(self.history.path(pick, self.name), {})
                    powers[*placement.path, *self.inner] = -1.0
            return value
        bare = next((x / float(factors[then]) for then, x in earlier if setters[then] is None), None)
        today = setters[self.phase(placement, np.inf)]
        if today == setter:
            sheet.measure(placement, setter.choice, self.name, value)
        if bare is None:
            sheet.withhold(placement, setter.choice)
        if bare is None and today is None:
            message = (
                f"{describe((*placement.path, *self.inner))} was last measured under {setter}, which "
                "has been replaced since, and may be too low; measure it again"
            )
            sheet.notices.append(Notice("data", message, True))
        return value if bare is None else bare
