"""What each feature costs beside the main job, on one core: python benchmarks/features.py"""

from jobs import SIGMA, henon_heiles, one_batch, race  # isort: skip

import numpy as np

from hk_client.model.spec import load_spec
from hk_worker.engine.methods import METHODS

SIZE = 8192
FORMULA = "sum(j=1..D, q[j]^2/2) + sum(j=1..D-1, s*(q[j]*q[j+1]^2 - q[j]^3/3) + s^2/16*(q[j]^2 + q[j+1]^2)^2)"


def markov_chains(observable):
    spec = load_spec(henon_heiles(6, density="optimal", optimal_for=observable)).resolved()
    (task,) = METHODS["herman_kluk"].prepare(spec, lambda: None).tasks
    return lambda: task.sampler.draw(np.random.default_rng(1), SIZE, lambda: None)


def main():
    job = henon_heiles(6)

    variants = {
        "typed as a formula": job
        | {"potential": {"kind": "expression", "formula": FORMULA, "parameters": {"s": SIGMA}}},
        "`flow_adapted`": henon_heiles(6, density="flow_adapted"),
        "`auto`": henon_heiles(6, density="auto"),
        "`optimal` for the energy": henon_heiles(6, density="optimal", optimal_for="energy"),
        "`fourth_order`": job | {"time": job["time"] | {"integrator": "fourth_order"}},
        "`end: 0`": job | {"time": {"step": 0.2, "end": 0}},
    }
    works = {name: one_batch(variant, SIZE) for name, variant in variants.items()}
    works["`autocorrelation`, as many trajectories"] = one_batch(
        job | {"observables": ["autocorrelation"]}, 2 * SIZE
    )
    works["`wigner`, as many trajectories"] = one_batch(job | {"method": "wigner"}, 2 * SIZE)
    works["only the Markov chains for the energy"] = markov_chains("energy")
    main_job, *seconds = race(one_batch(job, SIZE), *works.values(), seconds=40)
    print("| the main job, but | time over the main job's |\n|---|--:|")
    for name, spent in zip(works, seconds, strict=True):
        print(f"| {name} | {spent / main_job:.2f} |")

    print("\n| D | `flow_adapted` over `sqrt_husimi`, output at every step | at every 25th |\n|--:|--:|--:|")
    for dimension in (1, 2, 6, 12, 20):
        jobs = [
            henon_heiles(dimension, density=density) | {"time": job["time"] | {"output_every": every}}
            for every in (1, 25)
            for density in ("flow_adapted", "sqrt_husimi")
        ]
        a, b, c, d = race(*(one_batch(variant, max(256, SIZE >> dimension // 3)) for variant in jobs))
        print(f"| {dimension} | {a / b:.2f} | {c / d:.2f} |", flush=True)


if __name__ == "__main__":
    main()
