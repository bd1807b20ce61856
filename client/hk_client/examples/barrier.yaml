# A packet passes over an Eckart barrier, which holds back its slowest part.
# The job stops when the transmission's standard error is below the target; `samples` is the most it may use.
name: Over a barrier
potential:
  kind: expression
  formula: height / cosh(q1/a)^2
  parameters: {height: 2.0, a: 2.0}
initial_state: {kind: gaussian, q: [-7.0], p: [2.6], width: 0.5}
observables:
  - norm
  - {kind: beyond_plane, name: transmission, normal: [1], offset: 0}
time: {step: 0.05, end: 6, output_every: 2}
sampling:
  samples: 2e6
  target_error: {absolute: 0.005, observables: [transmission]}
