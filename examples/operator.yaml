# A dispatcher on a twelve-hour shift. All figures are made up, and error rates are per hour.
model: operator
shift_hours: 12
base_rate: 0.001
conditions: {noise: 16, heat: 4}              # decibels over 50, and degrees over 21
per_condition: {noise: 2.5e-4, heat: 6e-4}
work_hours: 4                                 # a spell between rests
fatigue_slope: 0.002
uncertainty_bits: 1.5
per_bit: 0.002
training_cycles: 2
training:
  start: [0.4, 0.4, 0.2]                      # shares of novices, the competent and experts
  matrix:                                     # where each level is one cycle later
    - [0.5, 0.4, 0.1]
    - [0, 0.6, 0.4]
    - [0, 0, 1]
  level_rates: [0.009, 0.003, 0]
training_target: 0.99
spell_target: 0.95
rest_ratio: 0.15
