name: Small line
currency: EUR
economics: {years: 10, discount_rate: 0.04}
limits: {budget: 30000}
uncertainty: {draws: 50, replans: 20, seed: 7}
equipment:
  points:
    model: monitored
    failure_rate: estimate
    stoppage_share: {prior: 0.999, weight: 1000}
    repair_hours: estimate
    choices:
      monitor:
        sensor: {capital: 2000, monitor: {coverage: 0.6, failure_rate: 2.0e-5, stoppage_share: 0.1, repair_hours: 168}}
sites:
  north: {downtime_cost: 500, accident_cost: 4000000, limits: {hazard_rate: 1.0e-5}, equipment: {points: 10}}
  south: {downtime_cost: 100, accident_cost: 100000, limits: {hazard_rate: 3.0e-6}, equipment: {points: 4}}
data:
  failures: {files: data/failures*.csv, from: 2023-01-01, to: 2023-12-31}
