# A study for Ergatic. Rename the equipment and the site, and replace each TODO with your own figure.
# `ergatic check` says what is still missing, and `ergatic run` makes the plan.
# Times are in hours and rates are per hour. A parameter is a number, the word `estimate` (take it from the tables),
# or a prior that the tables update.
format: 1
name: My study
currency: EUR                      # only a label
economics:
  years: TODO                      # the life over which capital is spread, such as 15
  discount_rate: TODO              # 0.04 for 4% a year
# limits: {budget: 100000}         # the most capital that a plan may spend
# schedule: {cron: "0 5 * * 1", timezone: UTC}   # when `ergatic serve` recalibrates

equipment:
  points:
    model: monitored               # or duplex, ageing, chain
    failure_rate: estimate         # of one unit; a prior is {prior: 1.0e-4, error_factor: 3}
    repair_hours: estimate
    stoppage_share: TODO           # of failures that only stop it, the rest being accidents: {prior: 0.999, weight: 1000}
    # choices:                     # what could be bought, for each unit; a site takes at most one option of a choice
    #   diagnostics:
    #     drive-monitor:
    #       capital: 2500
    #       yearly: 100
    #       scale: {repair_hours: 0.7}
    #       monitor: {coverage: 0.6, failure_rate: 2.0e-5, stoppage_share: 0.1, repair_hours: 168}

# roles:                           # the people who work round a stopped unit
#   signaller:
#     shift_hours: 12
#     base_rate: estimate          # errors an hour, from data/shifts.csv
#     error_cost: 100
#     dangerous_share: 0.02        # of errors made while the interlocks are off
#     choices:
#       aids:
#         checklists: {yearly: 1500, scale: {base_rate: 0.8}}

sites:
  north:
    downtime_cost: TODO            # of an hour in which one unit stands still
    accident_cost: TODO
    equipment:
      points: TODO                 # how many there are
    # limits: {hazard_rate: 1.0e-6}   # dangerous events an hour; with no limit, today's hazard may not rise
    # roles: [signaller]
    # allowed_downtime_hours: 0.5  # how long trains wait before the staff take over

data:                              # fill a table in, or point to your own exports: CSV, xlsx, ods or Parquet
  failures:
    files: data/failures*.csv
    from: TODO                     # the first day that the log covers, such as 2024-01-01
    to: TODO                       # the last, or `latest` to follow the exports
    # timezone: Europe/Paris
    # columns: {start: Date+Time, equipment: Asset}
  # shifts: data/shifts.csv
  # conditions: data/conditions.csv
  # assessments: {files: data/assessments.csv, cuts: [60, 80]}
  # states: data/states.csv
  # messages: data/messages.csv
  # workload: data/workload.csv
