"""The traits of each method, observable, density, potential and integrator, declared once.

Code asks for a trait and does not compare names. The engine has a builder for each entry.
"""

from dataclasses import dataclass
from typing import Literal

MAX_DIMENSION = 320  # of any spec; each method has its own limit


@dataclass(frozen=True)
class Method:
    summary: str
    sampled: bool  # Monte Carlo in batches; otherwise one batch gives the whole answer
    # How it evaluates a formula: between frozen Gaussians, at points of phase space, on a grid, or as its
    # average over one Gaussian.
    symbols: Literal["matrix_elements", "points", "grid", "gaussian"]
    title: str = ""  # for people, where that is more than the name with a capital
    takes_density: bool = False  # whether sampling.density has an effect
    max_dimension: int = 64
    derivatives: int = 2  # the highest derivative of the potential that it needs
    one_gaussian: bool = False  # the state starts as a Gaussian, and stays one


METHODS = {
    "herman_kluk": Method(
        "semiclassical", sampled=True, symbols="matrix_elements", title="Herman–Kluk", takes_density=True
    ),
    "wigner": Method("classical", sampled=True, symbols="points", derivatives=1),
    "exact": Method("on a grid", sampled=False, symbols="grid", max_dimension=3, derivatives=0),
    "thawed": Method(
        "one Gaussian", sampled=False, symbols="gaussian", max_dimension=MAX_DIMENSION, one_gaussian=True
    ),
}


@dataclass(frozen=True)
class ObservableKind:
    methods: tuple[str, ...]
    pairs: bool = True  # Herman–Kluk integrates it over pairs of trajectories, and not over single ones
    complex: bool = False
    timed: bool = True  # it has a time axis, besides those of its grid
    keyword: bool = False  # its name alone asks for it
    thermal: bool = True  # it is defined for a thermal state
    probability: bool = False  # it lies between 0 and 1, or is the density of such a number on its grid
    overlap: bool = False  # its modulus never exceeds that at t = 0
    # What one sample costs at one output, in ns: once, for each point of the grid, and for each of an axis.
    cost: float = 0.5
    cost_a_point: float = 0.0
    cost_an_axis_point: float = 0.0
    by_sample: bool = True  # each sample's values are held and then summed; else it forms the sums itself
    grid_cost: float = 0.05  # of one measurement by the exact method, in stages of propagation


_ALL = tuple(METHODS)
_WITH_PHASES = ("herman_kluk", "exact", "thawed")

OBSERVABLES = {
    "norm": ObservableKind(_ALL, keyword=True),
    "symbol": ObservableKind(_ALL),
    "beyond_plane": ObservableKind(_ALL, cost=300, grid_cost=2.5, probability=True),
    "density": ObservableKind(_ALL, cost=0, cost_a_point=2.5, grid_cost=1.5, probability=True),
    "correlation": ObservableKind(_ALL, complex=True, cost=1),
    "autocorrelation": ObservableKind(_WITH_PHASES, pairs=False, complex=True, keyword=True, overlap=True),
    "wavefunction": ObservableKind(
        _WITH_PHASES,
        pairs=False,
        complex=True,
        thermal=False,
        cost=300,
        cost_a_point=1,
        cost_an_axis_point=60,
        by_sample=False,
        grid_cost=2.5,
    ),
    "time_averaged_spectrum": ObservableKind(
        ("herman_kluk",), pairs=False, timed=False, thermal=False, cost=30, cost_a_point=0.02
    ),
}


@dataclass(frozen=True)
class Density:
    singles: bool = False  # it also serves integrals over single trajectories; others leave those to theirs
    follows_flow: bool = False  # each pair's midpoint is propagated first
    controlled: bool = False  # a control variate may be evaluated beside the integrand
    shifts: Literal["never", "where it pays", "always"] = "never"  # the contour, off the real axis
    per_observable: bool = False  # each observable has samples of its own, from Markov chains


DENSITIES = {
    "auto": Density(follows_flow=True, controlled=True, shifts="where it pays"),
    "saddle": Density(follows_flow=True, controlled=True, shifts="always"),
    "husimi": Density(singles=True),
    "sqrt_husimi": Density(singles=True),
    "optimal": Density(per_observable=True),
    "flow_adapted": Density(follows_flow=True),
}


@dataclass(frozen=True)
class PotentialKind:
    formula: bool = True  # it becomes a formula, which is compiled; otherwise Python evaluates it


POTENTIALS = {
    "harmonic": PotentialKind(),
    "henon_heiles": PotentialKind(),
    "expression": PotentialKind(),
    "morse": PotentialKind(),
    "quadratic": PotentialKind(),
    "polynomial": PotentialKind(),
    "force_field": PotentialKind(),
    "plugin": PotentialKind(formula=False),
}


@dataclass(frozen=True)
class Integrator:
    """A symplectic composition of Störmer–Verlet stages, which take these fractions of a step."""

    order: int
    fractions: tuple[float, ...]
    frequency_error: float  # c, where an oscillator's frequency comes out wrong by the share c (ωh)^order


_OUTER = 1 / (4 - 4 ** (1 / 3))

INTEGRATORS = {
    "verlet": Integrator(2, (1.0,), 1 / 24),
    # Suzuki's composition: Σa = 1 and Σa³ = 0. Unlike the triple jump, no stage is longer than the step.
    # Its c is 0.00093 for a harmonic oscillator, and is doubled here for others.
    "fourth_order": Integrator(4, (_OUTER, _OUTER, 1 - 4 * _OUTER, _OUTER, _OUTER), 0.002),
}
