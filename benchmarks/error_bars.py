"""How often 95% intervals cover the reference: python benchmarks/error_bars.py [SEEDS [SAMPLES [FIRST]]]

Each seed is a whole job with its own pilot. Coverage counts all observables and times, inside each run's
trusted range and outside it. The reference's own error is added to the interval. Where that is over a third
of a run's, it would hide a fault, so the seeds' mean stands in; the last column says how far that mean is
from the reference at worst. FIRST is the number of routes to pass over.
"""

import sys

from jobs import run  # isort: skip

import numpy as np

from tests.worker.engine.running import case, expected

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
    ("henon_heiles_6d_k1", "auto"),
    ("henon_heiles_6d_k2", "auto"),
    ("henon_heiles_6d_edge", "auto"),
]


def measure(name, density, seeds, samples):
    """Values and errors as [seed, observable, time], and the end of each run's trusted range."""
    answer, rows, ends = expected(name), [], []
    for seed in range(1, seeds + 1):
        result = run(case(name, density=density, optimal_for="norm", seed=seed, samples=samples))
        at = np.abs(result.times[:, None] - answer["times"]).argmin(axis=0)
        rows.append([[result[key].value[at], result[key].stderr[at]] for key in answer["observables"]])
        ends.append(-1 if result.trusted_until is None else result.trusted_until)
    return *np.moveaxis(rows, 2, 0), np.array(ends)


def main(seeds=200, samples=8192, first=0):
    print("| case | density | trusted to, median | of | flagged | coverage inside | outside | mean off by |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for name, density in ROUTES[first:]:
        answer, (values, errors, ends) = expected(name), measure(name, density, seeds, samples)
        times = np.array(answer["times"])
        known, own = (
            np.array([o[key] for o in answer["observables"].values()]) for key in ("value", "stderr")
        )
        inside = np.broadcast_to((times <= ends[:, None] + 1e-9)[:, None], values.shape)
        trusted = np.ma.array(values, mask=~inside)
        mean, scatter = trusted.mean(axis=0), trusted.std(axis=0) / np.sqrt(trusted.count(axis=0))
        vague = (own > np.median(errors, axis=0) / 3) & (trusted.count(axis=0) > seeds / 2)
        distance = np.abs(values - np.where(vague, mean, known))
        covered = distance < 1.96 * np.hypot(errors, np.where(vague, scatter, own))
        # A value that is exact to rounding is always covered, and says nothing of the error bars.
        noisy = errors > 1e-7
        parts = (inside & noisy, ~inside & noisy)
        shares = " | ".join(f"{covered[part].mean():.1%}" if part.any() else "–" for part in parts)
        off = (
            f"{(np.abs(mean - known) / np.hypot(scatter, own + 1e-9))[vague].max():.1f} σ"
            if vague.any()
            else "–"
        )
        until = f"{np.median(ends):g}" if np.median(ends) >= 0 else "none"
        flagged = 1 - inside[:, 0, -1].mean()
        print(
            f"| {name} | `{density}` | {until} | {times[-1]:g} | {flagged:.0%} | {shares} | {off} |",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
