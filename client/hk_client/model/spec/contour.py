"""Where the contour of the pairs' integral can be shifted off the real axis."""

from hk_client.model.problem import Plugin, Problem
from hk_client.model.spec.controls import Sampling


def contour_obstacle(sampling: Sampling, problem: Problem) -> str | None:
    """Why it cannot be, if it cannot."""
    if isinstance(problem.potential, Plugin):
        return "saddle needs the potential at complex points, which a plugin cannot give"
    if len(problem.state.coefficients) > 1:
        return "saddle needs a state with one centre, and a superposition has several"
    if sampling.estimator == "weighted":
        return "saddle has complex pairs, for which the weighted estimator has no weights"
    return None
