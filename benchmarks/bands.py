"""Vibronic bands: the time from two files to the peaks, 300 modes, and the harmonic control variate's gain.

    python benchmarks/bands.py [INITIAL FINAL]

With no files it takes a made-up model of 45 modes. The docs' figures are for coumarin's S0 and S1, from the
formatted checkpoints among the examples of github.com/humeniuka/semiclassical.
"""

import sys
import time

import numpy as np
from scipy.linalg import expm

import hk_client
from hk_client.molecules import vibronic
from hk_worker.engine.batch import run_batch

FEMTOSECOND = 41.341373
SAMPLES = 2048


def made_up(size):
    rng, frequencies = np.random.default_rng(0), np.linspace(100, 3200, size)
    mixing = rng.standard_normal((size, size)) * np.exp(-abs(frequencies[:, None] - frequencies) / 200)
    model = {
        "initial_frequencies": frequencies,
        "final_frequencies": frequencies * rng.uniform(0.92, 1.02, size),
        "duschinsky": expm((mixing - mixing.T) / np.sqrt(size)),
        "displacement": rng.standard_normal(size) * np.sqrt(8 / size) * (frequencies < 1700),
        "coordinates": "dimensionless",
    }
    return (model,), {"origin": "3 eV"}


def harmonic(label, states, **options):
    start = time.process_time()
    peaks = hk_client.run(vibronic(*states, **options).spec, workers=1).spectrum().peaks
    print(f"{label}: {time.process_time() - start:.1f} CPU s, {len(peaks)} peaks")


def control_variate(states, anharmonicity, **options):
    """The five most displaced modes get ωx = anharmonicity × ω."""
    transition = vibronic(*states, **options).transition
    omega = transition.final_omega
    displaced = np.argsort(-omega * transition.start**2)[:5]
    morse = {int(k) + 1: f"{anharmonicity * omega[k]} hartree" for k in displaced}
    job, found = vibronic(*states, morse=morse, fwhm=200, **options).job, []
    for density in ("husimi", "auto"):
        spec = hk_client.load_spec(job | {"sampling": {"density": density, "samples": SAMPLES, "seed": 1}})
        result = hk_client.run(spec, workers=1)
        seconds = run_batch(spec.resolved(), 9, 256).cpu_seconds / 256  # without compiling and the pilot
        band = result.spectrum(until=result.times[-1], line_shape=True)
        found.append((result["autocorrelation"].stderr[1:] ** 2, np.mean(band.error**2), seconds))
    (plain, plain_band, plain_cost), (left, left_band, cost) = found
    print(f"\nMorse modes {sorted(morse)} with ωx = {anharmonicity} ω, fwhm 200 cm^-1. The variance falls")
    for t in (2, 22, 44, 100, 200):
        print(f"  by {np.interp(t * FEMTOSECOND, result.times[1:], plain / left):.1f} in C at {t} fs")
    print(
        f"  by {plain_band / left_band:.1f} in the band; a sample costs {cost / plain_cost:.2f} times as much"
    )


if __name__ == "__main__":
    states, options = (tuple(sys.argv[1:3]), {}) if sys.argv[1:] else made_up(45)
    harmonic("0 K", states, **options)
    harmonic("300 K", states, temperature="300 K", **options)
    large, large_options = made_up(300)
    harmonic("300 modes, 0 K, fwhm 400 cm^-1", large, fwhm=400, **large_options)
    for anharmonicity in (0.005, 0.001):  # The first is typical of a stretch between two carbon atoms.
        control_variate(states, anharmonicity, **options)
