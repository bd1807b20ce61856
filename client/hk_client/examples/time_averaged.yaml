# Levels of two coupled anharmonic modes, by the time averaging of Kaledin and Miller.
# `hk spectrum RESULT` lists them.
name: Time-averaged levels
potential:
  kind: expression
  formula: q1^2/2 + 1.9*q2^2/2 + 0.01*(q1^4 + q2^4) + 0.02*q1^2*q2^2
initial_state: {kind: gaussian, q: [0, 0], p: [1.0, 1.2], width: [1.0, 1.38]}
observables:
  - kind: time_averaged_spectrum
    grid: {min: 0.8, max: 4.6, points: 761}
time: {step: 0.1, end: 200, integrator: fourth_order}
sampling: {samples: 2048}
