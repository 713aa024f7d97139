# Three tasks that suffer differently from uncertain information. The rates are made up.
# Vary uncertainty_degree for the chance of an error-free shift, or uncertainty_bits for the error rate.
- {name: routine task, model: operator, shift_hours: 8, base_rate: 0.001, uncertainty_bits: 1, per_bit: 0.002}
- {name: demanding task, model: operator, shift_hours: 8, base_rate: 0.001, uncertainty_bits: 1, per_bit: 0.008}
- {name: task under pressure, model: operator, shift_hours: 8, base_rate: 0.001, uncertainty_bits: 1, per_bit: 0.02}
