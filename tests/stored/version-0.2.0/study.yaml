# The study of run 20261224-183936, with each estimate written in. `ergatic plan` takes this file.
name: Twelve sites
currency: EUR
economics: {years: 10, discount_rate: 0.04}
limits:
  budget: {"2031": 30000, "2032": 30000}
  caps:
    north: {of: capital, most: 25000, region: north}
uncertainty: {draws: 100, replans: 0}
shared:
  platform: {capital: 4000, yearly: 100}
equipment:
  points:
    model: monitored
    failure_rate: 0.0003310516182342214
    stoppage_share: 0.999
    repair_hours: 2.1364089775561097
    repair_mix:
    - {share: 1.0, times: 1.0}
    - {share: 0.0, times: 1.0}
    wear_shape: 1.044240183915986
    choices:
      heating:
        heaters:
          capital: 1500
          scale: {failure_rate: 0.7121294722271936}
        covers:
          capital: 400
          scale: {failure_rate: 0.9}
      spares:
        nearby:
          capital: 600
          scale: {repair_hours: 0.6}
        remote:
          capital: 200
          needs: [platform]
          scale: {repair_hours: 0.7}
      renewal:
        oldest:
          capital: 1500
          renew: {older_than_years: 20}
roles:
  signaller:
    shift_hours: 8
    dangerous_share: 0.02
    spar_h: {actions_per_hour: 4, ergonomics: poor, calibration: 1.0}
data:
  failures:
    files: [data/failures.csv]
    from: "2022-01-01"
    to: "2024-12-31"
sites:
  "*":
    downtime_cost: 300
    accident_cost: 500000
    roles:
      signaller: {}
    allowed_downtime_hours: 1
    region: north
    equipment:
      points:
        count: 4
        age_years: [[6.005479452054795, 1.0], [13.01095890410959, 1.0], [20.013698630136986, 1.0], [27.019178082191782, 1.0]]
        failure_rate: 0.0002749052395524983
  s1:
    downtime_cost: 300
    accident_cost: 500000
    roles:
      signaller: {}
    allowed_downtime_hours: 1
    region: north
    equipment:
      points:
        count: 4
        age_years: [[7.005479452054795, 1.0], [14.01095890410959, 1.0], [21.016438356164382, 1.0], [22.016438356164382, 1.0]]
        installed: {heating: heaters}
        failure_rate: 0.00036711226770736605
  s2:
    downtime_cost: 300
    accident_cost: 500000
    roles:
      signaller: {}
    allowed_downtime_hours: 1
    region: north
    equipment:
      points:
        count: 4
        age_years: [[8.005479452054795, 1.0], [15.01095890410959, 1.0], [16.01095890410959, 1.0], [23.016438356164382, 1.0]]
        installed: {heating: heaters}
        failure_rate: 0.0003372726981623401
  s3:
    downtime_cost: 300
    accident_cost: 500000
    roles:
      signaller: {}
    allowed_downtime_hours: 1
    region: north
    equipment:
      points:
        count: 4
        age_years: [[9.008219178082191, 1.0], [10.008219178082191, 1.0], [17.013698630136986, 1.0], [24.016438356164382, 1.0]]
        failure_rate: 0.0002693226287541785
  s4:
    downtime_cost: 300
    accident_cost: 500000
    roles:
      signaller: {}
    allowed_downtime_hours: 1
    region: north
    equipment:
      points:
        count: 4
        age_years: [[11.008219178082191, 1.0], [18.013698630136986, 1.0], [25.019178082191782, 1.0], [26.019178082191782, 1.0]]
        failure_rate: 0.0003718621613283598
  s5:
    downtime_cost: 300
    accident_cost: 500000
    roles:
      signaller: {}
    allowed_downtime_hours: 1
    region: south
    equipment:
      points:
        count: 4
        age_years: [[12.008219178082191, 1.0], [19.013698630136986, 1.0], [20.013698630136986, 1.0], [27.019178082191782, 1.0]]
        failure_rate: 0.0003771118165286908
  s6:
    downtime_cost: 300
    accident_cost: 500000
    roles:
      signaller: {}
    allowed_downtime_hours: 1
    region: south
    equipment:
      points:
        count: 4
        age_years: [[6.005479452054795, 1.0], [13.01095890410959, 1.0], [14.01095890410959, 1.0], [21.016438356164382, 1.0]]
        failure_rate: 0.0002848327154425438
  s7:
    downtime_cost: 300
    accident_cost: 500000
    roles:
      signaller: {}
    allowed_downtime_hours: 1
    region: south
    equipment:
      points:
        count: 4
        age_years: [[7.005479452054795, 1.0], [8.005479452054795, 1.0], [15.01095890410959, 1.0], [22.016438356164382, 1.0]]
        failure_rate: 0.00036929394659146865
  s8:
    downtime_cost: 300
    accident_cost: 500000
    roles:
      signaller: {}
    allowed_downtime_hours: 1
    region: south
    equipment:
      points:
        count: 4
        age_years: [[9.008219178082191, 1.0], [16.01095890410959, 1.0], [23.016438356164382, 1.0], [24.016438356164382, 1.0]]
        failure_rate: 0.00038715422771125443
  s9:
    downtime_cost: 300
    accident_cost: 500000
    roles:
      signaller: {}
    allowed_downtime_hours: 1
    region: south
    equipment:
      points:
        count: 4
        age_years: [[10.008219178082191, 1.0], [17.013698630136986, 1.0], [18.013698630136986, 1.0], [25.019178082191782, 1.0]]
        failure_rate: 0.0002593727392896733
  s10:
    downtime_cost: 300
    accident_cost: 500000
    roles:
      signaller: {}
    allowed_downtime_hours: 1
    region: south
    equipment:
      points:
        count: 4
        age_years: [[11.008219178082191, 1.0], [12.008219178082191, 1.0], [19.013698630136986, 1.0], [26.019178082191782, 1.0]]
        failure_rate: 0.0003177228748754267
  s11:
    downtime_cost: 300
    accident_cost: 500000
    roles:
      signaller: {}
    allowed_downtime_hours: 1
    region: south
    equipment:
      points:
        count: 4
        age_years: [[6.005479452054795, 1.0], [13.01095890410959, 1.0], [20.013698630136986, 1.0], [27.019178082191782, 1.0]]
        failure_rate: 0.00035993166258903954
