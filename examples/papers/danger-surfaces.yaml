# N people in series, each making dangerous errors at a rate λ, through a shift spent wholly in auxiliary mode:
# Q = 1 − exp(−N·λ·t). Vary at_hours (t), staff.count (N) and staff.rate (λ) for the three families of surfaces.
name: Danger in auxiliary mode
model: safety-of-use
elements:
  computer: 1e-11
  staff: {rate: 0.01, count: 20}
regular: computer
auxiliary: staff
fault_at_hours: 0
allowed_downtime_hours: 0
repair_hours: 13       # longer than the shift
at_hours: [1, 3, 6, 8, 12]
clock: shift
