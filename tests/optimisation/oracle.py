"""Random small studies, and every plan of theirs priced one at a time, with none of the planner's code."""

import copy
import itertools
import json
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

import ergatic

CREWS = [
    {"series": ["driver", "guard"]},
    {"parallel": ["driver", "guard"]},
    {"series": ["driver", {"parallel": ["guard", "checker"]}]},
    {"at_least": 2, "of": ["driver", "guard", "checker"]},
    "driver",
]


@dataclass
class SitePlan:
    choices: dict
    capital: float
    cost: float
    hazard: float
    error_free: dict


def random_study(seed, scale=1e-6, sites=2, whole_prices=True):
    """Hazards are of the order of `scale`, and accidents cost so much that they matter at any scale."""
    rng = np.random.default_rng(seed)

    def price():
        capital = rng.uniform(0, 9000)
        return {"capital": round(capital, -2) if whole_prices else capital, "yearly": int(rng.choice([0, 0, 150]))}

    def monitor():
        rates = {"failure_rate": scale * rng.uniform(1, 9), "stoppage_share": 0.2, "repair_hours": 72}
        return {"monitor": {"coverage": rng.uniform(0.2, 0.9), **rates}}

    def role(**more):
        stress = {"conditions": {"noise": rng.uniform(2, 9)}, "per_condition": {"noise": 0.002}}
        quieter = {"panels": price() | {"scale": {"noise": 0.5}}, "booth": price() | {"set": {"noise": 0.5}}}
        job = {"shift_hours": 8, "base_rate": 0.004, "error_cost": rng.uniform(0, 20), "dangerous_share": 0.5}
        return job | stress | {"choices": {"noise": quieter}} | more

    study = {
        "economics": {"years": 10, "discount_rate": float(rng.choice([0, 0.05]))},
        "equipment": {
            "points": {
                "model": "monitored",
                "failure_rate": 20 * scale,
                "stoppage_share": 0.97,
                "repair_hours": rng.uniform(1, 6),
                "maintenance_cost": 300,
                "choices": {
                    "sensor": {"a": price() | monitor(), "b": price() | monitor() | {"scale": {"repair_hours": 0.5}}},
                    "upkeep": {"less": {"set": {"maintenance_cost": 0}, "scale": {"failure_rate": 1.3}}},
                },
            },
            "logic": {
                "model": "duplex",
                "failure_rate": 10 * scale,
                "test_hours": 100,
                "repair_hours": 4,
                "common_cause": 0.05,
                "choices": {"fix": {"apart": price() | {"set": {"common_cause": 0.01}}}},
            },
        },
        "roles": {
            "driver": role(limits={"error_free": rng.uniform(0.85, 0.93)}),
            "guard": role(),
            "checker": role(missed_share=0.2, choices={"rota": {"full": price() | {"scale": {"missed_share": 0.1}}}}),
        },
        "sites": {},
    }
    for n in range(sites):
        site = study["sites"][f"s{n}"] = {
            "downtime_cost": rng.uniform(0, 1e-4) / scale,
            "auxiliary_cost": rng.uniform(0, 1e-4) / scale,
            "accident_cost": rng.uniform(0, 0.4) / scale,
            "allowed_downtime_hours": "never" if rng.random() < 0.15 else rng.uniform(0, 2),
            "equipment": {
                "points": {"count": int(rng.integers(1, 4)), "failure_rate": scale * rng.uniform(10, 30)},
                "logic": {"without": ["fix"]} if rng.random() < 0.2 else {},
            },
            "roles": {"driver": {"conditions": {"noise": rng.uniform(2, 9)}}, "guard": {}, "checker": {}},
            "crew": CREWS[rng.integers(len(CREWS))],
        }
        if rng.random() < 0.75:
            site["limits"] = {"hazard_rate": next(site_plans(study, f"s{n}")).hazard * rng.uniform(0.3, 1.05)}
    if rng.random() < 0.85:
        study["limits"] = {"budget": sites * rng.uniform(3000, 22_000)}
    return study


def site_plans(study, name):
    """Every plan of a site, today's first."""
    site = study["sites"][name]
    rate, years = study["economics"]["discount_rate"], study["economics"]["years"]
    recovery = rate / (1 - (1 + rate) ** -years) if rate else 1 / years
    placed = [(section, kind) for section in ("equipment", "roles") for kind in site.get(section, {})]
    for combination in itertools.product(*(_variants(study[s][k], site[s][k]) for s, k in placed)):
        capital = cost = hazard = 0.0
        crew, error_free = {}, {}
        for (section, kind), (_, p, count, spent, yearly) in reversed(list(zip(placed, combination, strict=True))):
            capital += count * spent
            cost += count * yearly
            if section == "roles":
                own = {k: p[k] for k in ("shift_hours", "base_rate", "conditions", "per_condition")}
                out = _calc(json.dumps({"model": "operator", **own}))
                cost += 8760 * out["error_rate"] * p["error_cost"]
                crew[kind] = out["error_rate"] * p["dangerous_share"], p.get("missed_share", 0)
                error_free[kind] = out["error_free"]
                continue
            mix = p.get("repair_mix", [{"share": 1, "times": 1}])
            out = _calc(json.dumps({key: value for key, value in p.items() if key != "repair_mix"}))
            own_hazard, wait = out["hazard_rate"], site["allowed_downtime_hours"]
            hourly = site["downtime_cost"] * out["hazard_rate"] * p["repair_hours"]
            for part in mix:
                f1 = out["stoppage_rate"] * part["share"]
                r1 = p["repair_hours"] * part["times"] / sum(each["share"] * each["times"] for each in mix)
                over = 0.0 if wait == "never" else math.exp(-wait / r1)
                own_hazard += f1 * over * crew_failure(json.dumps(site["crew"]), tuple(crew.items()), r1)
                hourly += f1 * r1 * (site["downtime_cost"] * (1 - over) + site["auxiliary_cost"] * over)
            hourly += site["accident_cost"] * own_hazard
            cost += count * (8760 * hourly + p.get("maintenance_cost", 0))
            hazard += count * own_hazard
        choices = {kind: variant[0] for (_, kind), variant in zip(placed, combination, strict=True) if variant[0]}
        yield SitePlan(choices, capital, cost + recovery * capital, hazard, error_free)


def meets_limits(study, name, plan, today):
    limit = study["sites"][name].get("limits", {}).get("hazard_rate", today.hazard)
    floors = {role: study["roles"][role].get("limits", {}).get("error_free", 0) for role in plan.error_free}
    return [
        plan.hazard <= limit * (1 + 1e-9),
        *(plan.error_free[r] >= floor * (1 - 1e-9) for r, floor in floors.items()),
    ]


def allowed_plans(study):
    """For each site, the plans that meet its limits."""
    plans = {name: list(site_plans(study, name)) for name in study["sites"]}
    return {name: [p for p in own if all(meets_limits(study, name, p, own[0]))] for name, own in plans.items()}


def least_cost(plans, budget=math.inf):
    """Over every combination of one plan a site; None if none is within the budget."""
    capital, cost = np.zeros(1), np.zeros(1)
    for own in plans.values():
        capital = np.add.outer(capital, [p.capital for p in own]).ravel()
        cost = np.add.outer(cost, [p.cost for p in own]).ravel()
        order = np.argsort(capital)
        capital, cost = capital[order], cost[order]
        useful = cost == np.minimum.accumulate(cost)
        capital, cost = capital[useful], cost[useful]
    fits = capital <= budget * (1 + 1e-9)
    return float(cost[fits].min()) if fits.any() else None


@cache
def crew_failure(scheme, roles, repair_hours):
    """By inclusion and exclusion in exact fractions: a set of roles lasts the repair with chance 1/(1 + Σρ·r)."""
    names = [name for name, _ in roles]
    total = Fraction(0)
    for out in itertools.product([False, True], repeat=len(roles)):
        if not _fails(json.loads(scheme), dict(zip(names, out, strict=True))):
            continue
        for lasting in itertools.product(*([False, True] if failed else [True] for failed in out)):
            term, rate = Fraction(1), Fraction(0)
            for (_, (rho, missed)), lasts, failed in zip(roles, lasting, out, strict=True):
                if lasts:
                    term *= (1 - Fraction(missed)) * (-1 if failed else 1)
                    rate += Fraction(rho)
            total += term / (1 + rate * Fraction(repair_hours))
    return float(total)


def _fails(scheme, out):
    if isinstance(scheme, str):
        return out[scheme]
    parts = [_fails(part, out) for part in scheme.get("series") or scheme.get("parallel") or scheme["of"]]
    return any(parts) if "series" in scheme else parts.count(False) < scheme.get("at_least", 1)


@cache
def _calc(model):
    return ergatic.calc(json.loads(model))


def _variants(kind, entry):
    today = {k: v for k, v in (kind | entry).items() if k not in ("choices", "count", "without")}
    choices = {
        name: options for name, options in kind.get("choices", {}).items() if name not in entry.get("without", [])
    }
    variants = []
    for labels in itertools.product(*([None, *options] for options in choices.values())):
        taken = {choice: label for choice, label in zip(choices, labels, strict=True) if label}
        options = [choices[choice][label] for choice, label in taken.items()]
        p = copy.deepcopy(today)
        for verb, option in itertools.product(("set", "scale"), options):
            for name, value in option.get(verb, {}).items():
                holder = p["conditions"] if name in p.get("conditions", {}) else p
                holder[name] = value if verb == "set" else holder[name] * value
        if monitors := [option["monitor"] for option in options if "monitor" in option]:
            p["monitors"] = monitors
        spent, yearly = (sum(option.get(key, 0) for option in options) for key in ("capital", "yearly"))
        variants.append((taken, p, entry.get("count", 1), spent, yearly))
    return variants
