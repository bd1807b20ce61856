# The ground state of one surface is lifted to another, whose minimum is displaced by 2.
# `hk spectrum RESULT` finds lines at n + 1/2, with the Poisson weights exp(-2) 2^n/n!.
name: Displaced oscillator
potential: {kind: harmonic, omega: 1}
initial_state: {kind: gaussian, q: [2.0], width: 1.0}
observables: [autocorrelation]
time: {step: 0.1, end: 60, integrator: fourth_order}
sampling: {samples: 4096}
