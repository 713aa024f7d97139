# Made up for the tests.
name: Twelve sites
currency: EUR
economics: {years: 10, discount_rate: 0.04}
limits:
  budget: {2031: 30000, 2032: 30000}  # as agreed
  caps:
    north: {of: capital, most: 25000, region: north}
uncertainty: {draws: 100, replans: 0}
shared:
  platform: {capital: 4000, yearly: 100}
equipment:
  points:
    model: monitored
    failure_rate: estimate
    stoppage_share: 0.999
    repair_hours: estimate
    repair_mix: estimate
    wear_shape: {prior: 1.5, error_factor: 1.5}
    choices:
      heating:
        heaters: {capital: 1500, scale: {failure_rate: {prior: 0.6, error_factor: 1.5}}}  # the vendor's price
        covers: {capital: 400, scale: {failure_rate: 0.9}}
      spares:
        nearby: {capital: 600, scale: {repair_hours: 0.6}}
        remote: {capital: 200, needs: [platform], scale: {repair_hours: 0.7}}
      renewal:
        oldest: {capital: 1500, renew: {older_than_years: 20}}
roles:
  signaller: {shift_hours: 8, dangerous_share: 0.02, spar_h: {actions_per_hour: 4, ergonomics: poor}}
site_defaults: {downtime_cost: 300, accident_cost: 500000, roles: [signaller], allowed_downtime_hours: 1}
data:
  sites: data/sites.csv
  assets: data/assets.csv
  works: data/works.csv
  failures: {files: [data/failures.csv], from: 2022-01-01, to: 2024-12-31}
