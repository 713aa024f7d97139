# An interlocking fails safe three hours into a shift, and the staff take over. All figures are made up.
model: safety-of-use
elements:              # dangerous failures or errors per hour
  computer: 1e-11
  dispatcher: 0.001
  technician: 0.004
  inspector: 0.01
regular: computer
auxiliary:             # the dispatcher's error is enough; the technician's needs the inspector to miss it
  series:
    - dispatcher
    - parallel: [technician, inspector]
fault_at_hours: 3
allowed_downtime_hours: 0.5
repair_hours: 6
at_hours: [1, 4, 8.5, 12]
