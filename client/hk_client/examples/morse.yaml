# A stretched bond, with roughly the constants of iodine. Any quantity may carry its unit.
# See it with `hk plot RESULT --normalized --time-unit fs` and `hk spectrum RESULT --unit cm^-1`.
name: Morse bond
masses: 63.45 amu
potential:
  kind: morse
  depth: 12550 cm^-1
  omega: 214.5 cm^-1
  center: 2.666 angstrom
initial_state:
  kind: gaussian
  q: [2.84 angstrom]
  width: 404 angstrom^-2  # mass * omega / hbar, the width of the ground state
observables: [q1, autocorrelation]
time: {step: 4 fs, end: 3 ps, integrator: fourth_order}
sampling: {samples: 32768}
