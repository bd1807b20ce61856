"""The form that the kernel takes for a job. The engine builds it, and the cost model prices it."""

from collections.abc import Collection
from typing import Literal

import numpy as np

from hk_client.model.coupling import coupled_groups
from hk_client.model.problem import Problem

# Beyond this Σ d³ over the coupled groups, tiles compile and run faster than unrolled code.
UNROLLED_WORK = 10**3
_SPARSE = 1 / 3  # the share of a Hessian's entries up to which columns are faster than the Riccati matrix
_FEWEST_SHARED = 3  # in fewer dimensions a determinant costs less than handing a shared one round
MOST_FOLLOWED_STEPS = 10**6  # following the branch keeps a few numbers for each step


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
