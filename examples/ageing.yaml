# A tamping machine and its driver. All figures are made up, and rates are per hour.
model: ageing
machine_ageing_rate: 0.002
operator_decline_rate: 0.001
operator_learning_rate: 0.004
aged_failure_rate: 0.01
declined_failure_rate: 0.02
learning_failure_rate: 0.0005
repair_hours: 6
stoppage_share: 0.9999   # the rest of the failures are accidents
mission_hours: 1000
