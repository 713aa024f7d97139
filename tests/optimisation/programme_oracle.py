"""Random small programmes, and the cheapest by trying every one, with none of the planner's code."""

import copy
import itertools
import math
from dataclasses import dataclass

import numpy as np

from tests.optimisation.oracle import random_study, site_plans

FIRST_YEAR = 2030
SLACK = 1 + 1e-9


@dataclass
class Timeline:
    bought: dict
    """(kind, choice) to (option, year)."""
    cost: float
    hazards: list
    items: list
    """Of each purchase: its kind, year, and how much it takes of each thing that a cap can count."""
    needs: dict
    """The first year in which each shared cost is needed."""


def random_programme(seed):
    """Each feature is in about half of them."""
    rng = np.random.default_rng([seed, 1])
    years = int(rng.choice([1, 2, 2, 3]))
    study = random_study(seed, scale=10.0 ** -(4 + seed % 7), sites=3 if years == 1 else 2, whole_prices=seed % 2)
    points, logic, driver = study["equipment"]["points"], study["equipment"]["logic"], study["roles"]["driver"]
    study["roles"]["guard"]["choices"] = study["roles"]["checker"]["choices"] = {}
    driver["limits"]["error_free"] -= 0.03
    sensors, calendar = points["choices"]["sensor"], list(range(FIRST_YEAR, FIRST_YEAR + years))

    def maybe(chance=0.5):
        return rng.random() < chance

    def by_year(low, high):
        return {year: round(rng.uniform(low, high), -2 * (high > 100)) for year in calendar}

    limits = study["limits"] = {"budget": by_year(2000, 44_000 / years), "carry_over": maybe(), "caps": {}}
    if maybe(0.3):
        points["repair_mix"] = [{"share": 0.9, "times": 1}, {"share": 0.1, "times": 12}]
    if maybe():
        sensors["a"]["years"] = 4
    if wears := maybe(0.4):
        del logic["choices"], points["choices"]["upkeep"]
        points["wear_shape"] = 2.5
        points["choices"]["age"] = {"renew": {"capital": 1500, "years": 12, "renew": {"older_than_years": 10}}}
    if maybe():
        study["shared"] = {"platform": {"capital": round(rng.uniform(0, 6000)), "yearly": 60, "years": 5}}
        sensors["b"]["needs"] = ["platform"]
        if maybe():
            study["shared"]["school"] = {"capital": 1000}
            driver["choices"]["noise"]["panels"]["needs"] = ["school", "platform"][: rng.integers(1, 3)]
    for number, (name, site) in enumerate(study["sites"].items()):
        entry = site["equipment"]["points"]
        site["region"], site["equipment"]["logic"] = "ab"[number % 2], {}
        if wears:
            entry["age_years"] = rng.choice([2, 8, 9, 14], entry["count"]).tolist()
        elif maybe(0.3):
            entry["count"] += 0.5
        if maybe(0.25):
            entry["installed"] = {"sensor": str(rng.choice(["a", "b"]))}
        if maybe(0.25):
            entry["choices"] = {"sensor": {"a": {"capital": 300, "yearly": 20}}}
        if "limits" in site:
            site["limits"]["hazard_rate"] = _figures(study, name, {}, 0).hazard * rng.uniform(0.6, 1.1)
            site["limits"] |= {"by": int(rng.choice(calendar))} if maybe() else {}
    if maybe(0.3):
        limits["caps"]["east"] = {"of": "capital", "most": round(rng.uniform(3000, 20_000)), "region": "a"}
    if maybe(0.3):
        limits["caps"]["running"] = {"of": "yearly", "most": by_year(101, 900) if maybe() else 500}
    if maybe(0.3):
        sensors["a"]["uses"], sensors["b"]["uses"] = {"hours": 2}, {"hours": 3}
        limits["caps"]["access"] = {"of": "hours", "most": by_year(0, 12), "for": ["points"]}
    if maybe(0.3):
        today = sum(_figures(study, name, {}, 0).hazard for name in study["sites"])
        limits["caps"]["target"] = {"of": "hazard_rate", "most": today * rng.uniform(0.5, 0.95)}
    return study


def timelines(study, name, draws=(), confidence=0.0):
    """All of a site's that meet its limits in every year: in the study, and in enough of those in `draws`."""
    site, years = study["sites"][name], len(study["limits"]["budget"])
    due = site.get("limits", {}).get("by", FIRST_YEAR + years - 1) - FIRST_YEAR
    menus = {}
    for kind, entry, definition in _placements(study, name):
        for choice, options in definition.get("choices", {}).items():
            menus[kind, choice] = [None] + [
                (label, year)
                for (label, option), year in itertools.product(options.items(), range(years))
                if label != entry.get("installed", {}).get(choice) and _units(entry, option, year)
            ]
    known = {}

    def figures(version, bought, year):
        wears = "wear_shape" in study["equipment"]["points"]
        there = {key: (label, when * (label == "renew")) for key, (label, when) in bought.items() if when <= year}
        if (key := (version, year * wears, *there.items())) not in known:
            known[key] = _figures([study, *draws][version], name, there, year)
        return known[key]

    def holds(version, bought, year):
        now, idle = figures(version, bought, year), figures(version, {}, year)
        most = site.get("limits", {}).get("hazard_rate", idle.hazard)
        least = study["roles"]["driver"]["limits"]["error_free"]
        if year < due:
            most, least = max(most, idle.hazard), min(least, idle.error_free["driver"])
        return now.hazard <= most * SLACK, now.error_free["driver"] * SLACK >= least

    for combination in itertools.product(*menus.values()):
        bought = {key: taken for key, taken in zip(menus, combination, strict=True) if taken}
        by_year = ([holds(version, bought, year) for version in range(1 + len(draws))] for year in range(years))
        if all(all(own) and (np.sum(drawn, axis=0) >= confidence * len(draws)).all() for own, *drawn in by_year):
            yield _timeline(study, name, bought, [figures(0, bought, year) for year in range(years)])


def least_cost(study, allowed):
    """Over every combination of the sites' timelines and the shared costs' years; None if none fits."""
    years, shared = len(study["limits"]["budget"]), study.get("shared", {})
    installed = [
        definition["choices"][choice][label]
        for name in study["sites"]
        for _, entry, definition in _placements(study, name)
        for choice, label in entry.get("installed", {}).items()
    ]
    in_place = {name for option in installed for name in option.get("needs", ())}
    to_pay = [name for name in shared if name not in in_place]
    rows, best = list(_limits(study)), math.inf
    uses = {
        name: [[use(name, t.items, t.hazards[-1]) for use, _ in rows] for t in own] for name, own in allowed.items()
    }
    for paid in itertools.product(range(years + 1), repeat=len(to_pay)):
        when = dict(zip(to_pay, paid, strict=True))
        items = [(None, year, {"yearly": 0} | shared[name]) for name, year in when.items() if year < years]
        cost = np.array([sum(_spread(study, item, year) for _, year, item in items)], float)
        cost += sum(shared[name].get("yearly", 0) for name in in_place)
        used = np.array([[use(None, items, 0.0) for use, _ in rows]], float)
        for name, own in allowed.items():
            fit = [i for i, t in enumerate(own) if all(year >= when.get(need, 0) for need, year in t.needs.items())]
            cost = np.add.outer(cost, [own[i].cost for i in fit]).ravel()
            used = (used[:, None] + np.array([uses[name][i] for i in fit]).reshape(-1, len(rows))).reshape(
                -1, len(rows)
            )
            within = (used <= np.array([most for _, most in rows]) * SLACK).all(axis=1)
            cost, used = cost[within], used[within]
        best = min(best, cost.min(initial=math.inf))
    return None if best == math.inf else best


def _limits(study):
    """For each limit, what a site's purchases use of it, and the most."""
    limits = study["limits"]

    def counter(cap, years):
        def use(site, items, hazard):
            filtered = "region" in cap or "for" in cap
            if (site is None and filtered) or (
                site and cap.get("region") not in (None, study["sites"][site]["region"])
            ):
                return 0.0
            if cap["of"] == "hazard_rate":
                return hazard
            return sum(own.get(cap["of"], 0) for kind, y, own in items if y in years and kind in cap.get("for", [kind]))

        return use

    amounts = list(limits["budget"].values())
    for y, amount in enumerate(amounts):
        carried = limits["carry_over"]
        yield counter({"of": "capital"}, range(y + 1) if carried else [y]), sum(amounts[: y + 1]) if carried else amount
    for cap in limits["caps"].values():
        if not isinstance(cap["most"], dict):
            yield counter(cap, range(len(amounts))), cap["most"]
            continue
        for y, most in enumerate(cap["most"].values()):
            yield counter(cap, range(y + 1) if cap["of"] == "yearly" else [y]), most


def _timeline(study, name, bought, by_year):
    cost = sum(weight * year.cost for weight, year in zip(weights(study), by_year, strict=True))
    items, needs = [], {}
    for kind, entry, definition in _placements(study, name):
        for choice, options in definition.get("choices", {}).items():
            here = {label: x | entry.get("choices", {}).get(choice, {}).get(label, {}) for label, x in options.items()}
            label, year = bought.get((kind, choice), (None, len(by_year)))
            if kept := here.get(entry.get("installed", {}).get(choice)):
                cost += sum(weights(study)[:year]) * entry["count"] * kept.get("yearly", 0)
            if option := here.get(label):
                each = {key: option.get(key, 0) for key in ("capital", "yearly")} | option.get("uses", {})
                item = {key: value * _units(entry, option, year) for key, value in each.items()}
                cost += _spread(study, item | {"years": option.get("years")}, year)
                items.append((kind, year, item))
                needs |= {need: min(year, needs.get(need, year)) for need in option.get("needs", ())}
    return Timeline(bought, cost, [year.hazard for year in by_year], items, needs)


def weights(study):
    d, life = 1 / (1 + study["economics"]["discount_rate"]), study["economics"]["years"]
    early = [d**y * (1 - d) / (1 - d**life) if d < 1 else 1 / life for y in range(len(study["limits"]["budget"]) - 1)]
    return [*early, 1 - sum(early)]


def _spread(study, item, year):
    rate, life = study["economics"]["discount_rate"], item.get("years") or study["economics"]["years"]
    recovery = rate / (1 - (1 + rate) ** -life) if rate else 1 / life
    return sum(weights(study)[year:]) * (recovery * item["capital"] + item["yearly"])


def _placements(study, name):
    for section in ("equipment", "roles"):
        for kind, entry in study["sites"][name][section].items():
            yield kind, entry, study[section][kind]


def _units(entry, option, year):
    if "renew" in option:
        return sum(age + year >= option["renew"]["older_than_years"] for age in entry["age_years"])
    return entry.get("count", 1)


def _figures(study, name, there, year):
    """Of a site with these options in place, and their own costs left out."""
    study = copy.deepcopy(study | {"sites": {name: study["sites"][name]}})
    for kind, entry, definition in _placements(study, name):
        taken = entry.pop("installed", {}) | {choice: x[0] for (of, choice), x in there.items() if of == kind}
        options = {choice: definition["choices"][choice][label] for choice, label in taken.items()}
        effects = ("set", "scale", "monitor")
        definition["choices"] = {c: {"x": {key: x[key] for key in effects if key in x}} for c, x in options.items()}
        entry.pop("choices", None)
        if shape := definition.pop("wear_shape", None):
            ages, since = np.array(entry.pop("age_years"), float), there.get((kind, "age"), (None, -math.inf))[1]
            then = np.where(ages + since >= 10, 12 ** (shape - 1), (ages + year + 1) ** shape - (ages + year) ** shape)
            entry["failure_rate"] *= float(then.sum() / ((ages + 1) ** shape - ages**shape).sum())
    *_, with_all = site_plans(study, name)
    return with_all
