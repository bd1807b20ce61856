# A Fermi-Pasta-Ulam-Tsingou chain on springs. The first mass is pulled aside, and the pulse travels along.
# D is the length of `q`, so a longer list is all that a longer chain needs.
name: Chain of 6 modes
epsilon: 0.01
potential:
  kind: expression
  formula: sum(j=1..D, q[j]^2/2) + sum(j=1..D-1, k/2*(q[j+1] - q[j])^2 + beta/4*(q[j+1] - q[j])^4)
  parameters: {k: 0.3, beta: 0.05}
initial_state: {kind: gaussian, q: [1, 0, 0, 0, 0, 0], width: 1.25}
observables: [norm, q1, q3, energy]
time: {step: 0.05, end: 15, output_every: 4}
sampling: {samples: 65536}
