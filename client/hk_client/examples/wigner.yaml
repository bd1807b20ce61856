# Classical trajectories from the Wigner function: no interference, but cheap in any dimension.
# The first mass of a long chain loses its energy to the others.
name: Chain of 64 modes, classical
method: wigner
epsilon: 0.05
potential:
  kind: expression
  formula: sum(j=1..D, q[j]^2/2) + sum(j=1..D-1, k/2*(q[j+1] - q[j])^2 + beta/4*(q[j+1] - q[j])^4)
  parameters: {k: 0.3, beta: 0.05}
initial_state:
  kind: gaussian
  width: 1.25
  q: [
    1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
    0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0
  ]
observables: [q1, q4, q8, energy]
time: {step: 0.25, end: 50, integrator: fourth_order}
sampling: {samples: 16384}
