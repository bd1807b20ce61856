# A packet tunnels from one well to the other, which no classical trajectory below the barrier does.
# The exact method solves the Schrödinger equation on a grid, in up to three dimensions.
name: Double well, exact
method: exact
potential:
  kind: expression
  formula: barrier*(1 - (q1/a)^2)^2
  parameters: {barrier: 1.5, a: 1.6}
initial_state: {kind: gaussian, q: [-1.45], width: 1.8}
observables:
  - {kind: beyond_plane, name: right well, normal: [1]}
  - {kind: density, grid: {min: -3.5, max: 3.5, points: 101}}
time: {step: 0.02, end: 120, output_every: 25}
