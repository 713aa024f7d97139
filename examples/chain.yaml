# A two-out-of-three voter as a Markov chain. All figures are made up.
model: chain
states:              # the first is the start
  three: up          # all channels sound
  two: up            # one has failed, and no test has found it yet
  safe: stopped
  wrong: dangerous
parameters:          # per hour
  channel: 5e-5
  test: 0.01
  repair: 0.25
transitions:
  - {from: three, to: two, rate: channel, times: 3}
  - {from: two, to: safe, rate: test}
  - {from: two, to: wrong, rate: channel, times: 2}
  - {from: safe, to: three, rate: repair}
  - {from: wrong, to: three, rate: 0.05}
mission_hours: 720
