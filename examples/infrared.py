"""The infrared spectrum of formaldehyde from its name: GFN2-xTB gives a force field and a dipole surface.

The dashed sticks are the harmonic fundamentals, drawn as high as lines of their intensity would be.
It needs ASE and tblite. Run `python examples/infrared.py`.
"""

import argparse

import numpy as np
from tblite.ase import TBLite

import hk_client
from hk_client.molecules import build_force_field


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--molecule", default="H2CO", help="a name that ASE knows")
    parser.add_argument("--samples", type=int, default=16384)
    parser.add_argument("--output", default="infrared.png")
    options = parser.parse_args()

    field = build_force_field(options.molecule, TBLite(method="GFN2-xTB", accuracy=0.01, verbosity=0))
    job = field.infrared_job(fwhm="60 cm^-1", temperature="300 K")
    job["sampling"] |= {"samples": options.samples, "seed": 1}
    spectrum = hk_client.run(job, progress=True).spectrum(unit="cm^-1", energies=(0, 4500))

    frequencies, intensities = field.modes.frequencies, field.harmonic_intensities
    print(spectrum, "\n\nHarmonic:")
    for frequency, intensity in zip(frequencies, intensities, strict=True):
        print(f"{frequency:8.1f} cm^-1 {intensity:8.1f} km/mol")
    figure = spectrum.plot()
    heights = intensities * 2 * np.sqrt(np.log(2) / np.pi) / spectrum.fwhm
    figure.axes[0].vlines(frequencies, 0, heights, color="C1", linestyle="--", linewidth=1)
    figure.axes[0].set_ylim(top=1.25 * max(heights.max(), spectrum.intensity.max()))
    figure.savefig(options.output)


if __name__ == "__main__":
    main()
