# A wave packet in an anharmonic well. Its oscillation dies away as it spreads along its orbit.
name: Anharmonic well
epsilon: 0.05  # ħ of this scaled model; leave it out to work in atomic units
potential:
  kind: expression
  formula: q1^2 - c*q1^3 + d*q1^4
  parameters: {c: 0.1, d: 0.1}
initial_state: {kind: gaussian, q: [1.0], p: [0.0], width: 1.414}
observables: [norm, q1, p1, energy]
time: {step: 0.025, end: 60, output_every: 4}
sampling: {samples: 131072}
