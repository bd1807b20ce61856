name: Toda chain from a plugin
epsilon: 0.1
potential:
  kind: plugin
  name: toda_chain
  parameters: {stiffness: 1.0, decay: 0.5}
initial_state: {kind: gaussian, q: [0.8, 0, 0, 0], width: 1.4}
observables: [norm, q1, q4, kinetic]
time: {step: 0.1, end: 6, output_every: 10}
sampling: {samples: 4096, seed: 1}
