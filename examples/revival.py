"""A quantum revival, which Herman–Kluk has and the classical estimate misses.

The packet spreads around its orbit, so ⟨q⟩ stops oscillating. Later its parts come back into phase.
Start a service with `hk serve`, and then run `python examples/revival.py`.
"""

import argparse

from hk_client import Client
from hk_client.plot import plot

SPEC = {
    "name": "Revival",
    "potential": {"kind": "expression", "formula": "q1^2 - 0.1*q1^3 + 0.1*q1^4"},
    "initial_state": {"kind": "gaussian", "q": [1.0], "p": [0.0], "width": 1.414},
    "observables": ["q1"],
    "time": {"step": 0.2, "end": 80.0, "integrator": "fourth_order"},
}
LABELS = {"exact": "exact", "herman_kluk": "Herman–Kluk", "wigner": "classical (Wigner)"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=262144)
    parser.add_argument("--output", default="revival.png")
    options = parser.parse_args()

    sampling = {"density": "sqrt_husimi", "samples": options.samples, "seed": 1}
    with Client() as client:
        jobs = {method: client.submit(SPEC | {"method": method, "sampling": sampling}) for method in LABELS}
        results = {method: job.wait(progress=True) for method, job in jobs.items()}

    print("Half the swing of ⟨q⟩ from t = 60 to 70:")
    for method, result in results.items():
        late = result["q1"].normalized[(result.times >= 60) & (result.times <= 70)]
        print(f"  {method}: {(late.max() - late.min()) / 2:.3f}")
    figure = plot({label: results[method] for method, label in LABELS.items()}, normalized=True)
    figure.savefig(options.output)


if __name__ == "__main__":
    main()
