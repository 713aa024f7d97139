"""Small made-up studies that several tests share."""

import json

from ergatic.config.documents import parse_document
from ergatic.config.loading import parse_study

JUNCTION = """\
name: Junction
currency: EUR
economics: {years: 10, discount_rate: 0}
limits: {budget: 30000}
equipment:
  points:
    model: monitored
    failure_rate: 1e-4
    stoppage_share: 0.999
    repair_hours: 3
    choices:
      sensor:
        basic:
          capital: 1000
          monitor: {coverage: 0.6, failure_rate: 1e-5, stoppage_share: 0.1, repair_hours: 72}
      spares:
        local: {capital: 2000, yearly: 50, scale: {repair_hours: 0.5}}
roles:
  signaller:
    shift_hours: 8
    error_cost: 50
    dangerous_share: 0.05
    base_rate: 0.002
    conditions: {noise: 10}
    per_condition: {noise: 4e-4}
    choices:
      noise:
        booth: {capital: 15000, set: {noise: 2}}
sites:
  north:
    downtime_cost: 900
    accident_cost: 2000000
    allowed_downtime_hours: 0.5
    equipment: {points: 8}
    roles: [signaller]
  south:
    downtime_cost: 100
    accident_cost: 500000
    allowed_downtime_hours: 1
    equipment:
      points: {count: 3, failure_rate: 2e-4}
    roles:
      signaller: {conditions: {noise: 4}}
"""


def junction(*changes):
    """The junction's study, with each pair of old and new text changed once."""
    text = JUNCTION
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    return parse_study(parse_document(text.encode(), "s.yaml"))


def depot(failure_rate, limit=None, sites=("depot",), **more):
    """One unit whose hazard is 1% of its failure rate, and which a renewal makes 2.5 times as reliable."""
    renewal = {"fix": {"renew": {"capital": 9000, "scale": {"failure_rate": 0.4}}}}
    unit = {"model": "monitored", "failure_rate": failure_rate, "stoppage_share": 0.99, "repair_hours": 1e-9}
    site = {"downtime_cost": 0, "accident_cost": 1e5, "equipment": {"points": 1}, "limits": {"hazard_rate": limit}}
    study = {
        "economics": {"years": 10, "discount_rate": 0},
        "equipment": {"points": unit | {"choices": renewal}},
        "sites": dict.fromkeys(sites, site),
    }
    return json.loads(json.dumps(study | more))
