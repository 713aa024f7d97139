"""The final integer program, for an auditor to solve elsewhere."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from ergatic.optimisation import model
from ergatic.optimisation.found import BestPlan
from ergatic.optimisation.network.limits import NetworkLimits
from ergatic.optimisation.network.pins import bought

_ABOUT = (
    "The final choice of an Ergatic plan. Its objective is the total cost a year.",
    "Each variable is a whole plan of one site, within its own limits, or a year in which to pay a shared cost.",
    "Sites with the same plans share their variables. Plans that the search's bounds ruled out are not here.",
    "A limit's row may be scaled by a power of ten, and has its tolerance of one part in 1e9 added.",
)


class Exported(NamedTuple):
    problem: Any
    """A `pulp.LpProblem`."""
    legend: list[str]
    """Lines of plain ASCII that say what its names mean."""


def exported(found: BestPlan, shared: NetworkLimits) -> Exported:
    stated = model.state(found.program)
    return Exported(stated.problem, [*_ABOUT, *_legend(found, shared, stated)])


def _legend(found: BestPlan, shared: NetworkLimits, stated: model.Stated) -> Iterator[str]:
    """Names are written as JSON, so that none can end its comment."""
    network, horizon, program = shared.network, shared.horizon, found.program
    for m, name in enumerate(network.study.limits.caps, 1):
        yield f"cap{m}: {json.dumps(name)}"
    for alike in stated.twins:
        owners = [int(program.owner[own[0]]) for own in alike]
        for j in alike[0].tolist():
            if (k := owners[0] - program.sites) >= 0:
                year = int(program.needs[j, k])
                when = "never" if year == horizon.length else horizon.named(year) or "paid"
                yield f"x{j}: shared{k} {json.dumps(list(network.study.shared)[k])}: {when}"
                continue
            yield from (f"x{j} at {json.dumps(network.sites[s].name)}" for s in owners)
            for item in bought(network, horizon, found.bought(j)):
                when = f" in {item['year']}" if "year" in item else ""
                yield f"  {json.dumps([item['name'], item['choice'], item['option']])}{when}"
