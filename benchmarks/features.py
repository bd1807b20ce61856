"""What each feature costs beside the main job, on one core: python benchmarks/features.py"""

from jobs import SIGMA, best_seconds, henon_heiles, seconds_a_sample  # isort: skip

import numpy as np

from hk_client.spec import load_spec
from hk_worker.engine.batch import prepare

SIZE = 8192
FORMULA = "sum(j=1..D, q[j]^2/2) + sum(j=1..D-1, s*(q[j]*q[j+1]^2 - q[j]^3/3) + s^2/16*(q[j]^2 + q[j+1]^2)^2)"


def markov_chain_seconds(observable):
    spec = load_spec(henon_heiles(6, density="optimal", optimal_for=observable)).resolved()
    _, (task,) = prepare(spec, lambda: None)
    return best_seconds(lambda: task.sampler.draw(np.random.default_rng(1), SIZE, lambda: None)) / SIZE


def main():
    job = henon_heiles(6)

    def relative(seconds):
        return seconds / seconds_a_sample(job, SIZE)

    variants = {
        "typed as a formula": job
        | {"potential": {"kind": "expression", "formula": FORMULA, "parameters": {"s": SIGMA}}},
        "`flow_adapted`": henon_heiles(6, density="flow_adapted"),
        "`auto` (with a control variate)": henon_heiles(6, density="auto"),
        "`optimal` for the energy": henon_heiles(6, density="optimal", optimal_for="energy"),
        "`fourth_order`": job | {"time": job["time"] | {"integrator": "fourth_order"}},
        "`end: 0`": job | {"time": {"step": 0.2, "end": 0}},
    }
    singles = {
        "`autocorrelation`": job | {"observables": ["autocorrelation"]},
        "`wigner`": job | {"method": "wigner"},
    }
    print("| the main job, but | time over the main job's |\n|---|--:|")
    for name, variant in variants.items():
        print(f"| {name} | {relative(seconds_a_sample(variant, SIZE)):.2f} |", flush=True)
    for name, variant in singles.items():
        print(f"| {name}, a trajectory | {2 * relative(seconds_a_sample(variant, SIZE)):.2f} |")
    print(f"| only the Markov chains for the energy | {relative(markov_chain_seconds('energy')):.2f} |")
    print("\n| D | `flow_adapted` over `sqrt_husimi`, output at every step | at every 25th |\n|--:|--:|--:|")
    for dimension in (1, 2, 6, 12, 20):
        ratios = []
        for every in (1, 25):
            time = {"time": job["time"] | {"output_every": every}}
            flow, plain = (
                seconds_a_sample(henon_heiles(dimension, density=density) | time, max(256, SIZE // dimension))
                for density in ("flow_adapted", "sqrt_husimi")
            )
            ratios.append(f"{flow / plain:.2f}")
        print(f"| {dimension} | {' | '.join(ratios)} |", flush=True)


if __name__ == "__main__":
    main()
