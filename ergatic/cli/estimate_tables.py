"""What `estimate` shows to people: short tables, each from the JSON that `--json` prints."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Final

from ergatic.cli import terminal
from ergatic.data.understanding import in_words
from ergatic.estimation.results import (
    EquipmentFailures,
    Failures,
    Lifetimes,
    Messages,
    ObservedRate,
    Regression,
    States,
    Training,
    Workload,
)
from ergatic.estimation.standalone import Document
from ergatic.formatting import MISSING, counted, number, percent

_MOST_ROWS: Final = 25


def show(kind: str, found: Document) -> None:
    for line in in_words(found["understood"]):
        terminal.say(line)
    rows = found["rows"]
    fates = [f"{rows[fate]:,} {fate}" for fate in ("used", "duplicate", "ignored", "rejected") if rows[fate]]
    window = found.get("window")
    days = f"; {window['from']} to {window['to']}" if window else ""
    terminal.say(f"{counted(rows['read'], 'row')} read: {', '.join(fates)}{days}")
    if "before" in found:
        terminal.say(f"The estimates use only the failures before {found['before']}.")
    shows: dict[str, Callable[[Any, str], None]] = {
        "failures": _failures,
        "errors": _errors,
        "training": _training,
        "states": _states,
        "lifetimes": _lifetimes,
        "messages": _messages,
        "workload": _workload,
    }
    interval = f"{found['level'] * 100:g}% interval"
    parts = found.get("roles") or (found.get("equipment") if kind == "states" else None)
    for name, part in list((parts or {"": found}).items())[:_MOST_ROWS]:
        if name:
            terminal.say(f"\n{name}", "bold underline")
        shows[kind](part, interval)
    _rest(len(parts or ()))
    if "before" in found:
        _backtests(found["equipment"], interval)


def _failures(found: Failures, interval: str) -> None:
    def cells(rate: ObservedRate) -> list[str]:
        figures = map(number, (rate["failures"], rate["hours"], rate["rate"]))
        return [*figures, _span(rate["interval"]), number(rate["estimate"])]

    equipment, headers = found["equipment"], ["failures", "hours", "observed", interval, "estimate"]
    _table("Failure rates, an hour", ["equipment", *headers], [[name, *cells(one)] for name, one in equipment.items()])
    sites = [(name, site, rate) for name, one in equipment.items() for site, rate in one["sites"].items()]
    if len(sites) > len(equipment):
        sites.sort(key=lambda item: -(item[2]["estimate"] or 0))
        rows = [[name, site, *cells(rate)] for name, site, rate in sites[:_MOST_ROWS]]
        _table("By site, highest first", ["equipment", "site", *headers], rows, 2)
        _rest(len(sites))
    mixed = any(len(one["repair_mix"] or ()) > 1 for one in equipment.values())
    rows = [
        [name, number(one["repairs"]), number(one["repair_hours"]), _span(one["repair_interval"]), *[_mix(one)] * mixed]
        for name, one in equipment.items()
        if one["repairs"]
    ]
    _table(
        "Repair times, in hours", ["equipment", "repairs", "mean", interval, *["quick and slow kinds"] * mixed], rows
    )
    rows = [
        [name, number(sum(one["outcomes"].values())), percent(share), _span(one["stoppage_interval"], percent)]
        for name, one in equipment.items()
        if (share := one["stoppage_share"]) is not None
    ]
    _table("Failures that only stop the unit", ["equipment", "outcomes", "share", interval], rows)


def _mix(failures: EquipmentFailures) -> str:
    mix, mean = failures["repair_mix"] or [], failures["repair_hours"] or 0.0
    kinds = [f"{percent(kind['share'])} of {number(kind['times'] * mean, 2)}" for kind in mix]
    return ", ".join(kinds) if len(kinds) > 1 else "one kind"


def _backtests(equipment: Mapping[str, EquipmentFailures], interval: str) -> None:
    tests = {name: test for name, one in equipment.items() if (test := one["backtest"])}
    if not tests:
        return
    rows = [
        [
            *(name, number(test["expected"]), _span(test["interval"]), _span(test["poisson_interval"])),
            *(number(test["observed"]), "yes" if test["held"] else "no"),
        ]
        for name, test in tests.items()
    ]
    title = f"Failures from {next(iter(tests.values()))['day']} on, as the rows before that day predict them"
    _table(title, ["equipment", "expected", interval, "at a steady rate", "observed", "held"], rows)
    if len(tests) > 1:
        terminal.say(f"The interval held for {sum(test['held'] for test in tests.values()):,} of {len(tests):,}.")


def _lifetimes(found: Mapping[str, Mapping[str, Lifetimes]], interval: str) -> None:
    def meaning(limits: Sequence[float | None] | None) -> str:
        low, high = limits or (None, None)
        return "wears" if low and low > 1 else "fails early" if high and high < 1 else "cannot tell"

    rows = [
        [
            *(name, number(one["units"]), number(one["failures"])),
            *(number(one["shape"]), _span(one["shape_interval"]), number(one["scale"]), _span(one["scale_interval"])),
            *(number(one["b10"]), meaning(one["shape_interval"])),
        ]
        for name, one in found["equipment"].items()
    ]
    headers = ["equipment", "units", "failures", "shape", interval, "scale", interval, "10% fail by", "with age"]
    _table("Weibull lifetimes, in the unit of the ages", headers, rows)


def _errors(found: Regression, interval: str) -> None:
    rows = [
        [name, number(one["estimate"]), number(one["se"]), _span(one["interval"])]
        for name, one in found["coefficients"].items()
    ]
    title = "Errors an hour: the sum of" if found["link"] == "identity" else "ln(errors an hour): the sum of"
    terminal.table(title, ["coefficient", "estimate", "se", interval], rows)
    terminal.say()
    for category, base in found["bases"].items():
        terminal.say(f"The base of {category} is {base}.")
    clusters = f", clustered by {found['clusters']:,} operators" if found["clusters"] else ""
    terminal.say(f"{counted(int(found['errors']), 'error')} in {number(found['hours'])} hours{clusters}.")
    rival = f" ({found['rival']['aic']:,.1f} under the {found['rival']['link']} link)" if found["rival"] else ""
    terminal.say(f"Deviance {number(found['deviance'], 4)}, AIC {found['aic']:,.1f}{rival}.")
    terminal.say("A regression shows association, not cause.")


def _training(found: Training, interval: str) -> None:
    levels = found["levels"]
    rows = [
        [levels[i], levels[j], number(found["counts"][i][j]), percent(chance), _span(found["intervals"][i][j], percent)]
        for i, row in enumerate(found["matrix"])
        for j, chance in enumerate(row)
    ]
    terminal.table("Moves in one cycle", ["from", "to", "moves", "chance", interval], rows, 2)
    rows = [
        [name, percent(share), _span(limits, percent)]
        for name, share, limits in zip(levels, found["start"], found["start_intervals"], strict=True)
    ]
    terminal.table(f"Latest levels of {counted(found['operators'], 'operator')}", ["level", "share", interval], rows)


def _states(found: States, interval: str) -> None:
    rows = [
        [
            *(move["source"], move["target"], number(move["moves"]), number(move["hours"])),
            *(number(move["rate"]), _span(move["interval"]), number(move["estimate"])),
        ]
        for move in found["transitions"]
    ]
    title, rate = "Transition rates, an hour", "observed"
    if found["inspections"]:
        title, rate = f"{title}, with the moves and hours to expect between the visits", "most likely"
    _table(title, ["from", "to", "moves", "hours", rate, interval, "estimate"], rows, 2)
    if year := found.get("one_year"):
        rows = [[state, *map(percent, row)] for state, row in zip(year["states"], year["matrix"], strict=True)]
        _table("Where a unit is one year later", ["from \\ to", *year["states"]], rows)
    total = sum(found["hours"].values())
    rows = [[state, number(hours), percent(hours / total)] for state, hours in found["hours"].items() if total]
    _table(f"Time of {counted(found['units'], 'unit')}", ["state", "hours", "share"], rows)


def _messages(found: Messages, interval: str) -> None:
    rows = [
        [site, number(one["messages"]), number(one["garbled"]), number(one["uncertainty_bits"]), _span(one["interval"])]
        for site, one in [("all", found), *found["sites"].items()]
    ]
    _table("Uncertainty that a received message leaves", ["site", "messages", "garbled", "bits", interval], rows)
    rows = [[one["received"], number(one["messages"]), number(one["bits"])] for one in found["readings"] if one["bits"]]
    _table("Where it comes from", ["received as", "messages", "bits"], rows)


def _workload(found: Workload, interval: str) -> None:
    rows = [
        [name, number(f["votes"]), percent(f["share"]), _span(f["interval"], percent), percent(f["share_of_shift"])]
        for name, f in found["functions"].items()
    ]
    _table("What costs most effort", ["function", "votes", "share", interval, "of the shift"], rows)


def _table(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    if rows:
        terminal.table(title, headers, rows[:_MOST_ROWS], text_columns)
        _rest(len(rows))


def _rest(count: int) -> None:
    if count > _MOST_ROWS:
        terminal.say(f"... and {count - _MOST_ROWS:,} more; --json lists them all")


def _span(limits: Sequence[float | None] | None, form: Callable[[float], str] = number) -> str:
    if limits is None:
        return MISSING
    low, high = limits
    return f"{'-∞' if low is None else form(low)} to {'∞' if high is None else form(high)}"
