"""Initial states: their overlap with a frozen Gaussian, and samples of their phase-space densities."""

from hk_client.model.problem import Problem

from .base import InitialState
from .gaussian import Gaussian
from .hermite import Hermite
from .superposition import Superposition
from .thermal import Thermal

__all__ = ["Gaussian", "InitialState", "Thermal", "initial_state"]


def initial_state(problem: Problem) -> InitialState:
    if problem.state.temperature is not None:
        return Thermal(problem)
    if len(problem.state.coefficients) > 1:
        return Superposition(problem)
    return Hermite(problem) if problem.state.quanta.any() else Gaussian(problem)
