# The study of run 20261221-092123, with each estimate written in. `ergatic plan` takes this file.
name: Small line
currency: EUR
economics: {years: 10, discount_rate: 0.04}
limits: {budget: 30000}
uncertainty: {draws: 50, replans: 20, seed: 7}
equipment:
  points:
    model: monitored
    failure_rate: 0.0004284420215934779
    stoppage_share: 0.999
    repair_hours: 1.9807692307692308
    choices:
      monitor:
        sensor:
          capital: 2000
          monitor: {coverage: 0.6, failure_rate: 2.0e-05, stoppage_share: 0.1, repair_hours: 168}
sites:
  north:
    downtime_cost: 500
    accident_cost: 4000000
    limits: {hazard_rate: 1.0e-05}
    equipment:
      points: {count: 10, failure_rate: 0.0004627460837970316}
  south:
    downtime_cost: 100
    accident_cost: 100000
    limits: {hazard_rate: 3.0e-06}
    equipment:
      points: {count: 4, failure_rate: 0.00035697966643819965}
data:
  failures: {files: data/failures*.csv, from: '2023-01-01', to: '2023-12-31'}
