# The second excited state of an oscillator, displaced in a Morse well.
# The fourth-order integrator allows a long step.
name: Excited state
potential: {kind: morse, depth: 200, a: 0.05}
initial_state: {kind: hermite, quanta: [2], q: [1.5], width: 1.0}
observables: [norm, q1, q1^2, energy]
time: {step: 0.2, end: 30, integrator: fourth_order}
sampling: {samples: 131072}
