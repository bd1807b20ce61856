"""Spectra of jobs that the real stack has run."""

import math

from hk_client.examples import EXAMPLES


def with_sampling(name, samples, seed=1, **changes):
    spec = EXAMPLES[name].spec.model_dump(mode="json")
    return spec | {"sampling": {"samples": samples, "seed": seed}} | changes


def test_a_displaced_oscillator_has_the_poisson_progression(client):
    spectrum = client.submit(with_sampling("autocorrelation", 4096)).wait().spectrum()
    assert len(spectrum.peaks) >= 6
    for n, peak in enumerate(spectrum.peaks):
        assert abs(peak.energy - (n + 0.5)) < 4.5 * peak.energy_error + 1e-4 < 0.05
        assert abs(peak.weight - math.exp(-2) * 2**n / math.factorial(n)) < 4.5 * peak.weight_error < 0.02


def test_a_morse_oscillator_has_its_anharmonic_levels(client):
    near = {"q": ["2.78 angstrom"], "width": "404 angstrom^-2"}  # so that the lowest levels are strong
    job = client.submit(with_sampling("morse", 8192, observables=["autocorrelation"], initial_state=near))
    peaks = job.wait().spectrum(unit="cm^-1").peaks
    assert len(peaks) >= 5
    omega, anharmonicity = 214.5, 214.5**2 / (4 * 12550)
    for n, peak in enumerate(peaks[:5]):
        level = omega * (n + 0.5) - anharmonicity * (n + 0.5) ** 2
        # Herman–Kluk is exact only to first order in ħ. Harmonic levels would be off by up to 19 cm⁻¹.
        assert abs(peak.energy - level) < 4.5 * peak.energy_error + anharmonicity / 4 < 2
