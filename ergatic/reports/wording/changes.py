"""What changed between two runs, in sentences. A run's report and the periodic one both show it."""

from ergatic.errors import listed
from ergatic.formatting import counted, money, number
from ergatic.reports.labels import LIMITS, sentence
from ergatic.runs.changes import Changes, Decision, LimitChange


def in_words(changes: Changes) -> list[str]:
    """The most important first."""
    old, new = changes["before"], changes["after"]
    lines = []
    if (old["status"] == "infeasible") != (new["status"] == "infeasible"):
        lines.append(
            "No plan meets the limits any more." if old["status"] != "infeasible" else "A plan is possible again."
        )
    for limits, verb in ((changes["limits_missed"], "Now missed"), (changes["limits_met"], "No longer missed")):
        for under, words in (("plan", "with the plan"), ("today", "as things stand")):
            if labels := [limit_label(limit) for limit in limits if limit["under"] == under]:
                lines.append(f"{verb} {words}: {listed(labels, 3)}.")
    if done := changes.get("carried_out"):
        verb = "were" if len(done) > 1 else "was"
        places = listed(dict.fromkeys(purchase["site"] for purchase in done), 3)
        lines.append(f"{counted(len(done), 'purchase')} {verb} carried out, at {places}.")
    if decisions := changes["decisions"]:
        sites = dict.fromkeys(decision["site"] for decision in decisions)
        lines.append(f"{counted(len(decisions), 'decision')} changed, at {listed(sites, 3)}.")
    else:
        lines.append("No decision changed.")
    if score := changes.get("forecast"):
        lines.append(sentence(score["finding"]))
    if compared := changes["estimates_compared"]:
        moved = len(changes["estimates"])
        lines.append(
            f"{f'{moved:,}' if moved else 'None'} of {counted(compared, 'estimate')} moved by more than chance."
        )
    planned = old["total_cost"] is not None and new["total_cost"] is not None
    costs = [money(x["total_cost"] if planned else x["today_total_cost"], x["currency"]) for x in (old, new)]
    hazards = [number(x["hazard_rate"] if planned else x["today_hazard_rate"]) for x in (old, new)]
    whose = "The plan's" if planned else "Today's"
    return [*lines, f"{whose} cash and risk {_went(*costs)} a year, and its hazard {_went(*hazards)} an hour."]


def decision_in_words(d: Decision) -> list[str]:
    """Its site, equipment or role, and choice; then what was to be bought before, and what now."""
    sides = (d["before"], d.get("year_before")), (d["after"], d.get("year_after"))
    bought = [f"{option} in {year}" if option and year else option or "(nothing)" for option, year in sides]
    return [d["site"], d["name"], d["choice"], *bought]


def limit_label(limit: LimitChange) -> str:
    of, at = (f" {word} {name}" if name else "" for word, name in (("of", limit["role"]), ("at", limit["site"])))
    return f"{LIMITS[limit['limit']]}{of}{at}"


def _went(old: str, new: str) -> str:
    return f"stayed at {new}" if old == new else f"went from {old} to {new}"
