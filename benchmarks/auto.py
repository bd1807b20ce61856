"""`auto` beside each fixed density on the small cases: python benchmarks/auto.py [SEEDS [SAMPLES]]

The measure is variance × CPU time, pilot included, with the variance averaged over the output times and the
seeds. It is given relative to `auto`, for the observable on which `auto` does worst.
"""

import sys

from jobs import run, timed_run  # isort: skip

import numpy as np

from tests.worker.engine.running import case

NAMES = (
    "anharmonic_1d",
    "coupled_2d",
    "harmonic_5d",
    "henon_heiles_2d",
    "henon_heiles_6d_k1",
    "henon_heiles_6d_k2",
    "morse_excited_1d",
)
FIXED = ("sqrt_husimi", "optimal", "flow_adapted")


def measure(name, density, seeds, samples):
    """One set of samples serves all observables, which is the cheapest use of the optimal density."""
    run(case(name, density=density, optimal_for="norm", samples=64, seed=0))
    jobs = (
        case(name, density=density, optimal_for="norm", samples=samples, seed=s + 1) for s in range(seeds)
    )
    results, seconds = zip(*map(timed_run, jobs), strict=True)
    entries = results[0].to_dict()["observables"]
    variances = [np.mean([result[key].stderr ** 2 for result in results]) for key in entries]
    return np.array(variances) * np.median(seconds), entries["norm"]["sampling"]


def main(seeds=2, samples=2**16):
    print(f"| case | auto's choice | {' | '.join(f'`{d}`' for d in FIXED)} |\n|---|---|{'--:|' * len(FIXED)}")
    for name in NAMES:
        auto, chosen = measure(name, "auto", seeds, samples)
        extra = (
            f", blocks of {chosen['block']}"
            if "block" in chosen
            else ", control variate" * ("control_variate" in chosen)
        )
        ratios = (f"{(measure(name, density, seeds, samples)[0] / auto).min():.3g}" for density in FIXED)
        print(f"| {name} | `{chosen['density']}`{extra} | {' | '.join(ratios)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
