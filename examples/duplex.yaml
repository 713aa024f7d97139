# A two-channel interlocking computer with a daily self-test. All figures are made up.
model: duplex
failure_rate: 1e-5     # of one channel, per hour
test_hours: 24
repair_hours: 4
common_cause: 0.02     # the share of failures that take both channels
mission_hours: 8760
