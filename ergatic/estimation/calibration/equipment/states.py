"""The rates of `ageing` and `chain` equipment, from the log of state changes."""

from collections.abc import Iterator
from typing import NamedTuple

from ergatic.config.study import Kind, Placement
from ergatic.errors import KeyPath, Notice, dotted, listed
from ergatic.estimation import posteriors
from ergatic.estimation.calibration.worksheet import Worksheet, evidence, origins, prior_of
from ergatic.estimation.results import States
from ergatic.estimation.states import estimate_states
from ergatic.models import ageing
from ergatic.models.spec import ESTIMATE, Tree

_KEYS = ("parameters", "transitions", *ageing.MOVES)


class _Move(NamedTuple):
    rate: KeyPath
    """Where its rate stands among the parameters."""
    source: str
    target: str
    times: float = 1.0


def fill_states(sheet: Worksheet) -> None:
    for kind in sheet.kinds("equipment"):
        if kind.parameters["model"] not in ("ageing", "chain"):
            continue
        rows = sheet.rows_of(kind, "states", _KEYS)
        found: States | str = rows if isinstance(rows, str) else ""
        if not isinstance(rows, str) and (window := sheet.tables["states"].window):
            found, notices = estimate_states(rows, window.end, sheet.level, f"states of {kind.name}: ")
            sheet.estimates["states"][kind.name] = found
            sheet.notices += notices
        usual = [placement for placement in sheet.placed[kind] if "transitions" not in placement.overrides]
        own = [[placement] for placement in sheet.placed[kind] if "transitions" in placement.overrides]
        messages = [message for group in (usual, *own) if group for message in _fill(sheet, kind, group, found)]
        sheet.notices += [Notice("model", message, True) for message in list(dict.fromkeys(messages))[:4]]


def _fill(sheet: Worksheet, kind: Kind, placements: list[Placement], found: States | str) -> Iterator[str]:
    """Fill in placements that have the same graph, and yield what is amiss. A rate of several moves pools them."""
    graph = list(_moves(placements[0].parameters))
    by_rate: dict[KeyPath, list[_Move]] = {}
    by_ends: dict[tuple[str, str], set[KeyPath]] = {}
    for move in graph:
        by_rate.setdefault(move.rate, []).append(move)
        by_ends.setdefault((move.source, move.target), set()).add(move.rate)
    seen = {} if isinstance(found, str) else {(t["source"], t["target"]): t["moves"] for t in found["transitions"]}
    unseen = []
    for inner, moves in by_rate.items():
        for request, asking in sheet.requests(kind, inner, placements).items():
            ends = dict.fromkeys((move.source, move.target) for move in moves)
            hours = 0 if isinstance(found, str) else sum(m.times * found["hours"].get(m.source, 0.0) for m in moves)
            if isinstance(found, str):
                sheet.refuse(asking, inner, found)
            elif twice := [f"{a} to {b}" for a, b in ends if len(by_ends[a, b]) > 1]:
                sheet.refuse(asking, inner, f"another rate also leads from {twice[0]}; make the two one transition")
            elif not hours:
                sheet.refuse(asking, inner, f"no unit was ever in {listed(dict(ends.keys()))}; add such rows to states")
            elif paths := [path for path in origins(asking, inner) if path not in sheet.values]:
                count = sum(seen.get(pair, 0) for pair in ends)
                posterior = posteriors.rate(count, hours, prior_of(request), sheet.level)
                sheet.answer(paths, posterior, evidence(count, "moves", hours))
                if not count and (request == ESTIMATE or posterior.estimate < 0.75 * request.prior):
                    unseen.append(dotted(inner))
    if unseen:
        yield f"states of {kind.name}: no moves for {listed(unseen)}, which lowers the rate; check the log"
    if strange := [f"{a} → {b} ({count})" for (a, b), count in seen.items() if (a, b) not in by_ends]:
        yield f"states of {kind.name}: the model lacks these moves of the log, and leaves them out: {listed(strange)}"


def _moves(parameters: Tree) -> Iterator[_Move]:
    if parameters["model"] == "ageing":
        yield from (_Move((name,), *ends) for name, ends in ageing.MOVES.items())
        yield _Move(("repair",), "failed", "sound")  # given as a time, and estimated with the other repair times
        return
    for i, move in enumerate(parameters["transitions"]):
        named = isinstance(move["rate"], str) and move["rate"] in parameters["parameters"]
        rate = ("parameters", move["rate"]) if named else ("transitions", i, "rate")
        yield _Move(rate, move["from"], move["to"], move.get("times", 1.0))
