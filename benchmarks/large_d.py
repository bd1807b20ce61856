"""The kernel's forms with an output every 25 steps, on one core: python benchmarks/large_d.py [D ...]"""

import sys
from functools import partial

from jobs import STEPS, henon_heiles, race  # isort: skip

import numpy as np

from hk_client.model.spec import load_spec
from hk_worker.engine.propagation.choice import riccati_propagator
from hk_worker.engine.system import System


def system(dimension, **changes):
    job = henon_heiles(dimension) | {"time": {"step": 0.2, "end": 0.2 * STEPS, "output_every": 25}} | changes
    return System(load_spec(job).resolved().problem())


def propagate(propagator, points):
    for _ in propagator.outputs(points, lambda: None):
        pass


def measure(dimension):
    chain, rng = system(dimension), np.random.default_rng(1)
    mixing = rng.normal(size=(dimension, dimension)) / np.sqrt(dimension)
    hessian = np.eye(dimension) + 0.1 * mixing @ mixing.T
    constant = system(dimension, potential={"kind": "quadratic", "hessian": hessian.tolist()})
    points = rng.normal(np.repeat([1.0, 0.0], dimension), 0.14, (2 * chain.chunk, 2 * dimension)).T
    shifted = points + 0.03j * rng.normal(size=points.shape)
    works = [
        (riccati_propagator(chain.potential, chain.problem, points.shape[1], 9), points),
        (chain.propagator("prefactor", 2), points),
        (chain.propagator("complex", 2), shifted),
        (constant.propagator("prefactor", 2), points),
    ]
    return np.array(race(*(partial(propagate, *work) for work in works), seconds=2)) / points.shape[1] / STEPS


if __name__ == "__main__":
    print("| D | Riccati matrix, ns | real, ns | gain | complex over real | full constant Hessian, ns |")
    print("|--:|--:|--:|--:|--:|--:|")
    for dimension in map(int, sys.argv[1:] or [6, 12, 20, 30, 50, 64]):
        riccati, real, shifted, constant = 1e9 * measure(dimension)
        row = f"{riccati:,.0f} | {real:,.0f} | {riccati / real:.1f}× | {shifted / real:.1f} | {constant:,.0f}"
        print(f"| {dimension} | {row} |", flush=True)
