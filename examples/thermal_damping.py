"""A vibration in a warm bath loses its phase, and ⟨q⟩ dies away sooner than in a cool one.

One anharmonic mode starts in a pure, displaced Gaussian. Twenty slow harmonic modes push it about, and so
shift its frequency a little, differently in each member of the ensemble. The norm strays by several percent,
so the curves are divided by it. The results warn of that, or of the last periods' error bars.
Run `python examples/thermal_damping.py`, which takes a minute or two of one core.
"""

import argparse
from typing import Any

import numpy as np

import hk_client
from hk_client.plot import plot

FREQUENCY = 1.0  # of the anharmonic mode, in units in which ħ and all masses are 1
MODES, FRICTION, CUTOFF = 20, 0.5, 0.1
TEMPERATURES = {"kT = ħω/4": 0.25, "kT = 2 ħω": 2.0}


def job(temperature: float, samples: int) -> dict[str, Any]:
    """Each bath mode stands for an equal share of the Ohmic spectral density FRICTION·ω·exp(−ω/CUTOFF)."""
    reach = 1 - np.exp(-3)  # the modes go up to three times the cutoff
    w = -CUTOFF * np.log(1 - reach * (np.arange(MODES) + 0.5) / MODES)
    c = w * np.sqrt(2 / np.pi * FRICTION * CUTOFF * reach / MODES)
    return {
        "name": "Thermal damping",
        "potential": {
            "kind": "expression",
            "formula": "q1^2/2 - 0.05*q1^3 + 0.008*q1^4 + sum(j=1..D-1, (w[j]*q[j+1] - c[j]/w[j]*q1)^2/2)",
            "parameters": {"w": w, "c": c},
        },
        "initial_state": {
            "kind": "gaussian",
            "q": [1.0] + [0.0] * MODES,
            "width": [FREQUENCY, *w],
            "temperature": [0.0] + [temperature] * MODES,
        },
        "observables": ["q1"],
        "time": {"step": 0.4, "end": 64.0, "integrator": "fourth_order"},
        "sampling": {"samples": samples, "seed": 1},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=8192)
    parser.add_argument("--method", default="herman_kluk", help="wigner gives the classical curves")
    parser.add_argument("--output", default="thermal_damping.png")
    options = parser.parse_args()

    results = {
        label: hk_client.run(job(kt, options.samples) | {"method": options.method}, progress=True)
        for label, kt in TEMPERATURES.items()
    }
    print("Half the swing of ⟨q⟩ in the last period:")
    for label, result in results.items():
        late = result["q1"].normalized[result.times >= result.times[-1] - 2 * np.pi / FREQUENCY]
        print(f"  {label}: {(late.max() - late.min()) / 2:.3f}")
    plot(results, normalized=True).savefig(options.output)


if __name__ == "__main__":
    main()
