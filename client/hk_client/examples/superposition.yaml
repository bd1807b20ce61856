# Two packets fall towards each other and interfere. The run ends as they meet for the second time.
name: Colliding packets
potential: {kind: harmonic, omega: 1}
initial_state:
  kind: superposition  # normalized for you
  width: 1.0
  terms:
    - {coefficient: [1, 0], q: [-3]}  # [real, imaginary]
    - {coefficient: [1, 0], q: [3]}
observables:
  - kind: density
    coordinate: 1
    grid: {min: -5.5, max: 5.5, points: 111}
time: {step: 0.05, end: 4.7, output_every: 2}
sampling: {samples: 65536}
