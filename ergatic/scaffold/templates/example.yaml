# The Woodland Line, and every table beside this study, is made up.
# Times are in hours, rates are per hour, and costs are in the currency below.
format: 1
name: The Woodland Line (made up)
currency: EUR
economics: {years: 15, discount_rate: 0.04}    # capital is spread over 15 years, at 4% a year
limits:
  budget: {2027: 200000, 2028: 150000, 2029: 100000}   # the most capital that each year may spend
  carry_over: true                             # what a year leaves may be spent later
schedule: {cron: "0 5 * * 1", timezone: UTC}   # `ergatic serve` recalibrates each Monday at five

shared:
  data-platform: {capital: 30000, yearly: 2000}   # paid once, if any site takes an option that needs it

# A parameter is a number, the word `estimate` (take it from the tables), or a prior that the tables update.
equipment:
  points:
    model: monitored
    failure_rate: estimate
    # Accidents are too rare for five years of logs to show their share, so experience stands behind it.
    stoppage_share: {prior: 0.9995, weight: 8000}
    repair_hours: estimate
    repair_mix: estimate                       # a few repairs take far longer than the rest
    wear_shape: estimate                       # older points fail more often; the register gives their ages
    accident_repair_hours: 24
    maintenance_cost: 400
    choices:                                   # of each choice a site takes at most one option; costs are per unit
      drive-monitor:
        current-curve:
          capital: 2600
          yearly: 90
          needs: [data-platform]
          scale: {repair_hours: 0.6}           # it also shortens fault-finding
          monitor: {coverage: 0.6, failure_rate: 2.0e-5, stoppage_share: 0.1, repair_hours: 168}
        limit-switch:
          capital: 700
          yearly: 40
          monitor: {coverage: 0.4, failure_rate: 6.0e-5, stoppage_share: 0.4, repair_hours: 168}
      heating:
        point-heaters: {capital: 3200, yearly: 160, scale: {failure_rate: 0.7}}
      renewal:
        oldest: {capital: 9000, years: 30, renew: {older_than_years: 27}}
  track-circuit:
    model: monitored
    failure_rate: estimate
    stoppage_share: {prior: 0.9998, weight: 20000}
    repair_hours: estimate
    accident_repair_hours: 24
    maintenance_cost: 150
    choices:
      monitor:
        signal-level:
          capital: 900
          yearly: 30
          needs: [data-platform]
          scale: {repair_hours: 0.7}
          monitor: {coverage: 0.5, failure_rate: 1.0e-5, stoppage_share: 0.05, repair_hours: 72}
      protection:                              # the vendor's figure is only a prior, and the log has its say
        surge-arresters: {capital: 600, scale: {failure_rate: {prior: 0.5, error_factor: 1.6}}}
  interlocking:
    model: duplex                              # two channels and a self-test
    failure_rate: {prior: 3.0e-5, error_factor: 3}
    test_hours: 168
    repair_hours: 4
    common_cause: 0.001
    choices:
      self-test:
        daily: {capital: 3000, set: {test_hours: 24}}
        hourly: {capital: 11000, yearly: 300, set: {test_hours: 1}}
      spares:
        on-site: {capital: 9000, yearly: 200, set: {repair_hours: 1}}
  crossing:
    model: chain                               # any graph of states; its rates come from data/states.csv
    states: {sound: up, worn: up, closed: stopped, open-to-traffic: dangerous}
    parameters:
      wear: estimate
      service: estimate
      breakdown: estimate
      repair: estimate
      wrong-side: {prior: 4.0e-7, error_factor: 3}
    transitions:
      - {from: sound, to: worn, rate: wear}
      - {from: worn, to: sound, rate: service}
      - {from: worn, to: closed, rate: breakdown}
      - {from: closed, to: sound, rate: repair}
      - {from: worn, to: open-to-traffic, rate: wrong-side}
      - {from: open-to-traffic, to: sound, rate: 0.05}
    choices:
      upkeep:
        more-visits: {yearly: 900, scale: {service: 2.5}}
        new-drives: {capital: 16000, scale: {wear: 0.3}}

roles:
  signaller:
    shift_hours: 12
    error_cost: 90
    dangerous_share: 0.02                      # of errors made while the interlocks are off
    auxiliary_factor: 2                        # errors come twice as often then
    limits: {error_free: 0.82}                 # the least chance of a shift with no error
    base_rate: estimate
    conditions: estimate                       # from each site's latest survey
    per_condition: estimate
    stresses:
      noise_over_50db: {from: noise_db, above: 50}
      degrees_off_21c: {from: temperature_c, away_from: 21}
    work_hours: 4                              # between rests
    fatigue_slope: estimate
    uncertainty_bits: estimate                 # from data/messages.csv
    per_bit: estimate
    training_cycles: 0
    training: {start: estimate, matrix: estimate, level_rates: estimate}
    spell_target: 0.95
    rest_ratio: 0.15
    choices:
      noise:
        panels: {capital: 8000, scale: {noise_over_50db: 0.6}}
        booth: {capital: 24000, scale: {noise_over_50db: 0.2}}
      climate:
        air-conditioning: {capital: 7000, yearly: 900, scale: {degrees_off_21c: 0.3}}
      breaks:
        every-2h: {yearly: 2600, set: {work_hours: 2}}
      radio:
        digital: {capital: 15000, yearly: 500, scale: {uncertainty_bits: 0.4}}
      course:
        two-cycles: {yearly: 2000, set: {training_cycles: 2}}
        four-cycles: {yearly: 4000, set: {training_cycles: 4}}
  technician:
    shift_hours: 8
    hours_per_year: 2000
    error_cost: 200
    dangerous_share: 0.08
    base_rate: estimate
    conditions: estimate
    per_condition: estimate
    stresses:
      lux_below_50: {from: light_lux, below: 50}
    choices:
      light:
        trackside-lamps: {capital: 12000, yearly: 300, scale: {lux_below_50: 0.25}}
  inspector:                                   # checks the technician's work
    shift_hours: 8
    hours_per_year: 500
    error_cost: 100
    dangerous_share: 0.3
    missed_share: 0.1                          # but is not always there
    base_rate: 0.05

sites:
  alder:                                       # the main junction
    downtime_cost: 1500                        # for each hour in which a unit stands still
    auxiliary_cost: 300                        # for each hour in which the staff work round it
    accident_cost: 4000000
    allowed_downtime_hours: 0.5                # how long trains wait before the staff take over
    limits: {hazard_rate: 2.5e-6}              # dangerous events an hour
    roles: [signaller, technician, inspector]
    crew: {series: [signaller, {parallel: [technician, inspector]}]}
  birch:
    downtime_cost: 400
    auxiliary_cost: 90
    accident_cost: 2000000
    allowed_downtime_hours: 1
    limits: {hazard_rate: 2.0e-6}
    roles: [signaller, technician]             # with no `crew`, an error by either is dangerous
  cedar:
    downtime_cost: 900
    auxiliary_cost: 200
    accident_cost: 3000000
    allowed_downtime_hours: 0.5
    limits: {hazard_rate: 2.5e-6}
    roles: [signaller, technician, inspector]
    crew: {series: [signaller, {parallel: [technician, inspector]}]}
  elm:
    downtime_cost: 200
    auxiliary_cost: 50
    accident_cost: 1000000
    allowed_downtime_hours: 1
    limits: {hazard_rate: 1.5e-6}
    roles: [signaller, technician]
  larch:                                       # with no limit of its own, its hazard may not rise
    downtime_cost: 300
    auxiliary_cost: 60
    accident_cost: 1500000
    allowed_downtime_hours: 1
    roles: [signaller, technician]
  willow:                                      # unstaffed, so trains wait for the repair
    downtime_cost: 250
    accident_cost: 1500000
    limits: {hazard_rate: 3.5e-7}

data:
  assets: data/assets.csv                      # the register: which units each site has, and since when
  works: data/works.csv                        # what was bought in earlier years; `ergatic record` adds to it
  failures:
    files: data/failures-*.csv                 # two exports that overlap; each failure counts once
    from: 2021-07-01
    to: latest                                 # the window follows the exports
  shifts: data/shifts.csv
  conditions: data/conditions.csv
  assessments:
    files: data/assessments.csv
    cuts: [60, 80]                             # the scores at which the second and third levels begin
    levels: [novice, competent, expert]
  states: {files: data/states.csv, from: 2021-07-01, to: latest}
  messages: data/messages.csv
  workload: data/workload.csv
