"""The form that the kernel takes for a job. The engine builds it, and the cost model prices it."""

from collections.abc import Collection
from typing import Literal, NamedTuple, assert_never

import numpy as np

from hk_client.model.coupling import coupled_groups
from hk_client.model.problem import Problem

# Beyond this Σ d³ over the coupled groups, tiles compile and run faster than unrolled code.
UNROLLED_WORK = 10**3
_SPARSE = 1 / 3  # the share of a Hessian's entries up to which columns are faster than the Riccati matrix
_FEWEST_SHARED = 3  # in fewer dimensions a determinant costs less than handing a shared one round
MOST_FOLLOWED_STEPS = 10**6  # following the branch keeps a few numbers for each step
_LONGEST_UNSEEN = 32  # steps, after which columns take a determinant to follow the branch


def chunk_size(problem: Problem) -> int:
    """Samples that go through the kernel together: as many as keep the buffers at some megabytes."""
    size = problem.dimension
    channels = sum(int(np.prod(o.grid_shape)) for o in problem.observables if o.traits.by_sample)
    return 32 if size > 32 or channels > 8192 else 64 if size > 12 or channels > 2048 else 256


def prefactor_form(
    problem: Problem, pattern: Collection[tuple[int, int]], *, constant: bool
) -> Literal["shared", "columns", "riccati"]:
    """`pattern` lists the entries (i, j), i ≥ j, of the Hessian that are not always zero."""
    size = problem.dimension
    if constant and size >= _FEWEST_SHARED:
        return "shared"
    if sum(len(group) ** 3 for group in coupled_groups(pattern, problem.frozen_width)) <= UNROLLED_WORK:
        return "riccati"
    entries = max(
        sum(2 - (i == j) for i, j in pattern), int(np.count_nonzero(np.linalg.inv(problem.frozen_width)))
    )
    return "columns" if entries <= _SPARSE * size**2 and problem.steps <= MOST_FOLLOWED_STEPS else "riccati"


class Prices(NamedTuple):
    """In ns for one trajectory, beyond its classical steps."""

    stage: float  # of the prefactor
    output: float  # of the prefactor's value, which is taken at least `fewest` times
    fewest: int
    tangent: float  # of a stage of the monodromy matrix
    precision: float  # of factorising the flow-adapted density's precision once


def prices(problem: Problem, pattern: Collection[tuple[int, int]], *, constant: bool) -> Prices:
    size = problem.dimension
    groups = np.array([len(group) for group in coupled_groups(pattern, problem.frozen_width)], dtype=float)
    cubes, squares = float((groups**3).sum()), float((groups**2).sum())
    tangent = 0.2 * squares + 0.1 * len(pattern) * float(groups.max())
    flow = tangent, 20 + 0.6 * cubes + 3 * squares
    match form := prefactor_form(problem, pattern, constant=constant):
        case "shared":
            return Prices(0.0, 5.0, 0, *flow)
        case "riccati":
            # Tiles take all coordinates as one group.
            cubes, squares = (cubes, squares) if cubes <= UNROLLED_WORK else (size**3, size**2)
            stage = 0.045 * cubes + 0.2 * squares + 0.6 * size
            return Prices(stage, stage / 2, 0, *flow)
        case "columns":
            return Prices(tangent, 0.13 * size**3 + 1.2 * size**2, problem.steps // _LONGEST_UNSEEN, *flow)
        case _:
            assert_never(form)
