"""A vibronic band at three temperatures. Hot bands grow below the 0–0 line, and sequences blur each line.

The molecule has a stretch that makes the progression, and a soft bend that softens further and mixes with it.
Run `python examples/hot_band.py`.
"""

import argparse

from matplotlib.figure import Figure

import hk_client
from hk_client.molecules import vibronic

MODEL = {
    "initial_frequencies": [320, 1400],  # cm⁻¹
    "final_frequencies": [270, 1250],
    "duschinsky": [[0.995, -0.1], [0.1, 0.995]],
    "displacement": [0.8, 1.3],
    "coordinates": "dimensionless",
}
ORIGIN = 25000  # cm⁻¹


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", default="hot_band.png")
    options = parser.parse_args()

    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    for kelvin in (0, 300, 700):
        job = vibronic(MODEL, origin=f"{ORIGIN} cm^-1", temperature=kelvin, fwhm=80).job
        band = hk_client.run(job).spectrum()
        hot = band.intensity[band.energy < ORIGIN - 2 * band.fwhm].sum() / band.intensity.sum()
        print(f"{kelvin:3d} K: {hot:z.1%} of the absorption lies below the 0–0 line")
        axes.plot(band.energy, band.intensity, linewidth=1.1, label=f"{kelvin} K")
    axes.set(xlim=(ORIGIN - 1500, ORIGIN + 4800), xlabel="energy [cm⁻¹]", ylabel="absorption per cm⁻¹")
    axes.legend()
    figure.savefig(options.output)


if __name__ == "__main__":
    main()
