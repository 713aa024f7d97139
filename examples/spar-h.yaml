# A signaller with no log of shifts: errors from the numbers of tasks and the SPAR-H tables. The job is made up.
model: operator
shift_hours: 8
spar_h:
  actions_per_hour: 7          # setting a route, passing a message
  diagnoses_per_hour: 0.5      # working out what an alarm means
  stress: high
  experience: low
  work_processes: good
