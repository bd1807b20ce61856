"""The final surface as a spec's potential: harmonic, or with some modes Morse."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.molecules.bands.quantities import energy, in_wavenumbers
from hk_client.molecules.bands.transition import Transition
from hk_client.molecules.molecule import WAVENUMBER

_FEWEST_LEVELS = 3  # A Morse well holds ω/2ωx levels.


def final_surface(transition: Transition, morse: Mapping[Any, float | str]) -> dict[str, Any]:
    """`morse` gives ωx for modes counted from 1: V = D (1 − e^{−aq})² with D = ω²/4ωx and a² = 2ωx.

    A mode's sign is arbitrary, so the soft side is the one on which bonds lengthen; a negative ωx turns it.
    """
    omega = transition.final_omega
    stiffness = omega * np.abs(omega)
    if not morse and omega.min() > 0:
        return {"kind": "harmonic", "omega": list(map(in_wavenumbers, omega))}
    if not morse:
        return {"kind": "quadratic", "hessian": stiffness.tolist()}
    terms = ["sum(j=1..D, k[j]*q[j]^2/2)"]
    parameters: dict[str, float | str] = {}
    for key, given in morse.items():
        mode = int(key) if str(key).isdecimal() else 0
        if not 1 <= mode <= len(omega):
            raise MoleculeError(
                f"morse: there is no mode {key}; the final state's run from 1 to {len(omega)}"
            )
        frequency, anharmonicity = float(omega[mode - 1]), energy("morse", given)
        if not 0 < 2 * _FEWEST_LEVELS * abs(anharmonicity) <= frequency:
            raise MoleculeError(
                f"morse: mode {mode} has {frequency / WAVENUMBER:.0f} cm^-1, so its anharmonicity ωx must be "
                f"nonzero and below a {2 * _FEWEST_LEVELS}th of that, but is {given}"
            )
        side = anharmonicity * (1 if transition.stretching is None else transition.stretching[mode - 1] or 1)
        stiffness[mode - 1] = 0.0
        parameters[f"depth{mode}"] = in_wavenumbers(frequency**2 / (4 * abs(anharmonicity)))
        parameters[f"a{mode}"] = float(np.copysign(np.sqrt(2 * abs(anharmonicity)), side))
        terms.append(f"depth{mode}*(1 - exp(-a{mode}*q{mode}))^2")
    return {
        "kind": "expression",
        "formula": " + ".join(terms),
        "parameters": {"k": stiffness.tolist(), **parameters},
    }
