# A packet circles in a 2-D well, whose quartic wall shears it.
name: Circling packet
epsilon: 0.1
potential:
  kind: expression
  formula: (q1^2 + q2^2)/2 + 0.01*(q1^2 + q2^2)^2
initial_state: {kind: gaussian, q: [1.5, 0], p: [0, 1.7]}
observables:
  - kind: wavefunction
    grid: {min: -3, max: 3, points: 48}
time: {step: 0.2, end: 12, output_every: 10, integrator: fourth_order}
sampling: {samples: 32768}
