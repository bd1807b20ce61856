"""Quantum dynamics on a grid by the split-operator method, for up to three coordinates."""

from hk_worker.engine.exact.solver import Solution, solve

__all__ = ["Solution", "solve"]
