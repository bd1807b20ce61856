"""Which of the kernel's forms is the cheapest for a job."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal, assert_never

import numpy as np

from hk_client.model.coupling import coupled_groups
from hk_client.model.problem import Problem
from hk_client.planning.kernels import UNROLLED_WORK, prefactor_form

from ..potentials import Potential
from .branch import Branch
from .columns import ColumnPrefactor
from .complex_verlet import ComplexVerlet
from .followed import FollowedPropagator
from .layout import Layout
from .prefactor import Prefactor, UnrolledPrefactor
from .propagator import Parts, Propagator
from .shared import SharedPrefactorPropagator
from .stability import Stability
from .tangent import Tangent
from .tiles import TiledPrefactor
from .verlet import Verlet

# What a trajectory carries besides q, p and S. "complex" is the prefactor, on complex trajectories.
Carry = Literal["prefactor", "complex", "tangent", "nothing"]

# A real trajectory in doubt is only run again, but a complex one is lost, so it is doubted later.
_LARGEST_TURN = {"prefactor": math.pi / 2, "complex": 3 * math.pi / 4}


def make_propagator(
    problem: Problem,
    potential: Potential,
    carry: Carry,
    capacity: int,
    most_times: int,
    probes: Callable[[], np.ndarray],
) -> Propagator:
    """`probes` gives a few typical starting points."""
    layout = Layout()

    def parts(stability: Stability) -> Parts:
        verlet = (ComplexVerlet if carry == "complex" else Verlet)(problem, potential, layout, stability)
        return Parts(problem, potential, layout, stability, verlet)

    match carry:
        case "nothing":
            return Propagator(parts(Stability()), capacity, most_times)
        case "tangent":
            groups = coupled_groups(potential.pattern, problem.frozen_width, problem.state.width)
            return Propagator(parts(Tangent(layout, problem, potential, groups)), capacity, most_times)
        case "prefactor" | "complex":
            pass
        case _:
            assert_never(carry)
    if not problem.steps:
        return Propagator(parts(Stability()), capacity, most_times)
    riccati = partial(riccati_propagator, potential)
    form = prefactor_form(problem, potential.pattern, constant=potential.constant_hessian)
    if form == "shared":
        return SharedPrefactorPropagator(parts(Stability()), capacity, most_times, riccati)
    if form == "riccati" and carry == "prefactor":
        return riccati(problem, capacity, most_times)
    branch = Branch(layout, problem, _LARGEST_TURN[carry])
    stability: Stability
    if form == "columns":
        stability = ColumnPrefactor(layout, problem, potential, branch, complex_hessian=carry == "complex")
    elif form == "riccati":
        stability = _riccati(layout, problem, potential, branch)
    else:
        assert_never(form)
    return FollowedPropagator(parts(stability), capacity, most_times, branch, probes(), riccati)


def _riccati(layout: Layout, problem: Problem, potential: Potential, branch: Branch | None) -> Prefactor:
    groups = coupled_groups(potential.pattern, problem.frozen_width)
    if sum(len(group) ** 3 for group in groups) <= UNROLLED_WORK:
        return UnrolledPrefactor(layout, problem, branch, groups)
    return TiledPrefactor(layout, problem, branch)


def riccati_propagator(potential: Potential, problem: Problem, capacity: int, most_times: int) -> Propagator:
    layout = Layout()
    stability = _riccati(layout, problem, potential, None)
    verlet = Verlet(problem, potential, layout, stability)
    return Propagator(Parts(problem, potential, layout, stability, verlet), capacity, most_times)
