"""The jobs behind the figures and the table."""

import math
from dataclasses import dataclass
from typing import Any

from .runner import Runner, Runs
from .sizes import Mode, Size
from .theory import SIGMA, Packet

DENSITIES = ("husimi", "sqrt_husimi", "optimal")
# (ρ₁, ρ₂) of the weight W = ρ₁/ρ₂
WEIGHTS = (
    ("husimi", "sqrt_husimi"),
    ("optimal", "sqrt_husimi"),
    ("sqrt_husimi", "optimal"),
    ("husimi", "optimal"),
)
HARMONIC_OBSERVABLES = ("norm", "q1", "p1", "potential", "kinetic")
# The paper's own parameters, ε = q = p = 1 in five dimensions, hide the slips in its variances. These do not.
LOPSIDED = Packet(dimension=2, epsilon=0.25, q=1.5, p=0.5)

_HARMONIC = {"kind": "harmonic", "omega": 1.0}
_INITIAL_TIME = {"step": 1.0, "end": 0.0}
_PERIOD = {"step": math.pi / 16, "end": 2 * math.pi, "output_every": 2, "integrator": "fourth_order"}


@dataclass(frozen=True)
class Studies:
    weights: dict[int, dict[tuple[str, str], Runs]]  # by dimension and weight
    initial: dict[int, dict[str, Runs]]  # by dimension and density
    harmonic: dict[str, Runs]  # by density
    harmonic_packet: Packet
    henon_heiles: dict[float, dict[str, Runs]]  # by displacement and density
    variances: Runs  # of LOPSIDED at t = 0 and 1


def henon_heiles_packet(displacement: float) -> Packet:
    return Packet(dimension=6, epsilon=0.01, q=displacement, p=0.0)


def run_studies(runner: Runner, mode: Mode) -> Studies:
    def repeat(
        study: str,
        size: Size,
        packet: Packet,
        observables: tuple[str, ...],
        time: dict[str, Any] = _INITIAL_TIME,
        potential: dict[str, Any] = _HARMONIC,
        **sampling: str,
    ) -> Runs:
        centre = {"q": [packet.q] * packet.dimension, "p": [packet.p] * packet.dimension}
        spec = {
            "name": "-".join([study, f"{packet.dimension}d", *sampling.values()]),
            "epsilon": packet.epsilon,
            "potential": potential,
            "initial_state": {"kind": "gaussian", **centre},
            "observables": list(observables),
            "time": time,
            "sampling": {"samples": size.samples, **sampling},
        }
        return runner.repeat(spec, size.runs)

    def by_density(*job: Any) -> dict[str, Runs]:
        return {density: repeat(*job, density=density) for density in DENSITIES}

    def by_weight(*job: Any) -> dict[tuple[str, str], Runs]:
        return {w: repeat(*job, estimator="weighted", reference=w[0], density=w[1]) for w in WEIGHTS}

    def henon_heiles(k: float) -> dict[str, Runs]:
        size = Size(mode.henon_heiles.runs, 3 * mode.henon_heiles.samples)
        time = {"step": 0.2, "end": 40.0, "output_every": mode.henon_heiles_output_every}
        potential = {"kind": "henon_heiles", "sigma": SIGMA}
        return by_density(f"henon_heiles-{k}", size, henon_heiles_packet(k), ("norm", "q1"), time, potential)

    oscillator = Packet(mode.harmonic_dimension)
    return Studies(
        weights={
            d: by_weight("weights", mode.weights, Packet(d), ("norm", "q1")) for d in mode.weight_dimensions
        },
        initial={
            d: by_density("initial", mode.initial, Packet(d), ("norm", "q1", "p1"))
            for d in mode.initial_dimensions
        },
        harmonic=by_density("harmonic", mode.harmonic, oscillator, HARMONIC_OBSERVABLES, _PERIOD),
        harmonic_packet=oscillator,
        henon_heiles={k: henon_heiles(k) for k in mode.displacements},
        variances=repeat(
            "variances",
            mode.variances,
            LOPSIDED,
            (*HARMONIC_OBSERVABLES, "energy"),
            {"step": 0.1, "end": 1.0, "output_every": 10, "integrator": "fourth_order"},
            density="sqrt_husimi",
        ),
    )
