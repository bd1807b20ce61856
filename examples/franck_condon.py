"""The absorption band of a model molecule with twelve anharmonic modes, in real units.

Light lifts the vibrational ground state to an excited surface, on which each mode is a displaced and
softer Morse oscillator. The parameters are typical of an aromatic molecule, but are fitted to none.
Start a service with `hk serve`, and then run `python examples/franck_condon.py`.
"""

import argparse

import numpy as np

from hk_client import Client

# On the excited surface: the wavenumber in cm⁻¹, the Huang–Rhys factor S, and the anharmonicity χ.
MODES = [
    (390, 0.22, 0.0003),
    (520, 0.03, 0.0003),
    (610, 0.02, 0.0004),
    (760, 0.12, 0.0004),
    (880, 0.02, 0.0004),
    (1010, 0.04, 0.0005),
    (1160, 0.14, 0.0005),
    (1260, 0.03, 0.0005),
    (1400, 0.52, 0.0006),
    (1470, 0.04, 0.0006),
    (1560, 0.16, 0.0006),
    (1620, 0.02, 0.0008),
]
MASS = 6.0  # amu, of every mode
GROUND_STIFFER = 1.04  # the ground surface's wavenumbers over the excited one's
ORIGIN = 27700  # cm⁻¹, of the 0–0 line
FWHM = 120  # cm⁻¹
HBAR = 33.7152584  # ħ/2πc in amu Å² cm⁻¹, so that mω/ħ = mass × wavenumber / HBAR


def model(samples: int) -> dict:
    wavenumber, huang_rhys, chi = np.array(MODES).T
    width = MASS * wavenumber / HBAR
    return {
        "name": "Franck–Condon band of 12 Morse modes",
        "masses": f"{MASS} amu",
        "potential": {
            "kind": "morse",
            "omega": [f"{x} cm^-1" for x in wavenumber],
            "depth": [f"{x} cm^-1" for x in wavenumber / (4 * chi)],
            "center": [f"{x} angstrom" for x in np.sqrt(2 * huang_rhys / width)],
        },
        "initial_state": {
            "kind": "gaussian",
            "q": [0.0] * len(MODES),
            "width": [f"{x} angstrom^-2" for x in GROUND_STIFFER * width],
        },
        "observables": ["autocorrelation"],
        "time": {"step": "1 fs", "end": "400 fs", "integrator": "fourth_order"},
        "sampling": {"samples": samples, "seed": 1},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=262144)
    parser.add_argument("--output", default="franck_condon.png")
    parser.add_argument("--data", help="also write the spectrum to this .csv or .json file")
    options = parser.parse_args()

    with Client() as client:
        result = client.submit(model(options.samples)).wait(progress=True)

    # The job's energies count from the bottom of the excited surface, so its lowest line is at this one.
    zero_point = sum(wavenumber * (1 / 2 - chi / 4) for wavenumber, _, chi in MODES)
    spectrum = result.spectrum(
        unit="cm^-1", fwhm=FWHM, offset=ORIGIN - zero_point, energies=(ORIGIN - 500, ORIGIN + 5500)
    )
    print(spectrum)
    spectrum.plot().savefig(options.output)
    if options.data:
        spectrum.save(options.data)


if __name__ == "__main__":
    main()
