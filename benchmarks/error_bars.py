"""How often 95% intervals cover the reference: python benchmarks/error_bars.py [SEEDS [SAMPLES]]

Each seed is a whole job with its own pilot. Coverage counts all observables and times, inside each run's
trusted range and outside it. The reference's own error is added to the interval.
"""

import sys

from jobs import run  # isort: skip

import numpy as np

from tests.worker.engine.running import case, deviations, expected

ROUTES = [
    ("anharmonic_1d", "auto"),
    ("anharmonic_1d", "sqrt_husimi"),
    ("anharmonic_1d", "flow_adapted"),
    ("anharmonic_1d", "optimal"),
    ("coupled_2d", "auto"),
    ("morse_excited_1d", "auto"),
    ("henon_heiles_2d", "auto"),
    ("henon_heiles_2d", "optimal"),
    ("henon_heiles_6d_k1", "sqrt_husimi"),
    ("henon_heiles_6d_k1", "flow_adapted"),
    ("henon_heiles_6d_k2", "sqrt_husimi"),
    ("henon_heiles_6d_k2", "auto"),
]


def main(seeds=200, samples=8192):
    print("| case | density | trusted until, median | of | runs flagged | coverage inside | outside |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name, density in ROUTES:
        times, covered, ends = np.array(expected(name)["times"]), [], []
        for seed in range(1, seeds + 1):
            result = run(case(name, density=density, optimal_for="norm", seed=seed, samples=samples))
            covered.append((np.abs(deviations(result, name)) < 1.96).mean(axis=0))
            ends.append(-1 if result.trusted_until is None else result.trusted_until)
        covered, inside = np.array(covered), times <= np.array(ends)[:, None] + 1e-9
        shares = " | ".join(
            f"{covered[part].mean():.1%}" if part.any() else "–" for part in (inside, ~inside)
        )
        until = f"{np.median(ends):g}" if np.median(ends) >= 0 else "none"
        print(
            f"| {name} | `{density}` | {until} | {times[-1]:g} | {1 - inside[:, -1].mean():.0%} | {shares} |",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
