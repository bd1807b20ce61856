"""A quantum revival that twenty bath modes damp: 21 dimensions, on a contour that is shifted for the bath.

An anharmonic mode starts cold and displaced. It is coupled bilinearly to slow, warm oscillators with an Ohmic
spectral density, J(ω) = friction · ω · exp(−ω/cutoff). Their noise blurs the phases that the revival needs.
The classical estimate has no revival at all. The well is so anharmonic that the norm strays by several
percent, which the results may warn of. Run `python examples/damped_revival.py`; it takes a few minutes.
"""

import argparse

import numpy as np

import hk_client
from hk_client.plot import plot

WELL = "q1^2 - 0.1*q1^3 + 0.1*q1^4"
MODES, FRICTION, CUTOFF, BATH_TEMPERATURE = 20, 0.2, 0.1, 30.0
TIME = {"step": 0.0625, "end": 72.0, "output_every": 8}


def bare() -> dict:
    state = {"q": [1.0], "width": 1.414}
    return {"potential": {"formula": WELL}, "initial_state": state, "observables": ["q1"], "time": TIME}


def in_bath() -> dict:
    """Each mode stands for an equal share of J(ω)/ω, up to three times the cutoff."""
    share = (1 - np.exp(-3)) / MODES
    omega = -CUTOFF * np.log(1 - share * (np.arange(MODES) + 0.5))
    coupling = omega * np.sqrt(2 / np.pi * FRICTION * CUTOFF * share)
    formula = f"{WELL} + sum(j=1..{MODES}, (w[j]*q[j+1] - c[j]/w[j]*q1)^2/2)"
    return bare() | {
        "potential": {"formula": formula, "parameters": {"w": omega, "c": coupling}},
        "initial_state": {
            "q": [1.0] + [0.0] * MODES,
            "width": [1.414, *omega],
            "temperature": [0.0] + [BATH_TEMPERATURE] * MODES,
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=65536)
    parser.add_argument("--output", default="damped_revival.png")
    options = parser.parse_args()

    sampling = {"sampling": {"samples": options.samples, "seed": 1}}
    jobs = {
        "no bath": bare(),
        "20 bath modes": in_bath(),
        "20 bath modes, classical": in_bath() | {"method": "wigner"},
    }
    results = {label: hk_client.run(job | sampling, progress=True) for label, job in jobs.items()}
    print("The amplitude of ⟨q⟩ from t = 54 to 66:")
    for label, result in results.items():
        late = result["q1"].value[(result.times >= 54) & (result.times <= 66)]
        print(f"  {label}: {np.sqrt(2) * late.std():.2f}")
    plot(results).savefig(options.output)


if __name__ == "__main__":
    main()
