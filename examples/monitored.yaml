# A point machine with a monitor of its drive current: does the monitor pay? All figures are made up.
model: monitored
failure_rate: 1e-4          # per hour
stoppage_share: 0.9         # the rest of the failures would be accidents
repair_hours: 2
accident_repair_hours: 24
monitors:
  - coverage: 0.6           # the share of would-be accidents that it turns into stoppages
    failure_rate: 2e-5
    stoppage_share: 0.1     # the rest of its own failures leave it silently out
    repair_hours: 168
    degraded_stoppage_rate: 5e-6
downtime_cost: 500          # per hour
accident_cost: 80000
maintenance_cost: 300       # a year
diagnostics_cost: 1500      # a year
