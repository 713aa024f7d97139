"""Numbers that must move together in the draws: bare rates with an option's effect, with wear, and with the swing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

from ergatic.config.calibrated import CalibratedStudy
from ergatic.config.distributions import Likely, Linked, Uncertain
from ergatic.config.references import ParameterRef
from ergatic.errors import KeyPath


@dataclass
class Linkage:
    label: str
    powers: dict[KeyPath, dict[KeyPath, float]] = field(default_factory=dict)
    """For each number that others follow: where it is drawn x times its estimate, each is multiplied by x^power."""
    swing: Sequence[float] = ()
    """Equally likely factors, of which each draw puts one on all of `swung`."""
    swung: Sequence[KeyPath] = ()


def linked(calibrated: CalibratedStudy, links: Iterable[Linkage]) -> CalibratedStudy:
    """Join the laws of all the numbers in each link into one. No number may be in two links."""
    for link in links:
        if link.powers or link.swung:
            calibrated = replace(calibrated, uncertain=_joined(calibrated, link))
    return calibrated


def _joined(calibrated: CalibratedStudy, link: Linkage) -> tuple[Uncertain, ...]:
    def value(path: KeyPath) -> float:
        return cast(float, ParameterRef.of(path).value(calibrated.study))

    wanted = dict.fromkeys([*link.swung, *link.powers, *(path for some in link.powers.values() for path in some)])
    inside, outside = list[Uncertain](), list[Uncertain]()
    for source in calibrated.uncertain:
        (inside if any(path in wanted for path in source.paths) else outside).append(source)
    drawn = dict.fromkeys(path for source in inside for path in source.paths)
    certain = [path for path in wanted if path not in drawn]
    paths = [*drawn, *certain]
    parts = [source.distribution for source in inside] + [Likely(rows=[[*map(value, certain)]])] * bool(certain)
    drivers, centres = [paths.index(path) for path in link.powers], [*map(value, link.powers)]
    powers = [[some.get(path, 0.0) for path in paths] for some in link.powers.values()]
    if swung := set(link.swung):
        parts.append(Likely(rows=[[factor] for factor in link.swing]))
        drivers.append(len(paths))
        centres.append(1.0)
        powers.append([float(path in swung) for path in paths])
    law = Linked.model_validate({"parts": parts, "drivers": drivers, "centres": centres, "powers": powers})
    return *outside, Uncertain(label=link.label, paths=paths, distribution=law)
