"""The scales that a potential sets where the packet starts: the width mω and the fastest period."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hk_client.model.formula.local import Local, derivatives
from hk_client.model.formula.nodes import Node, size
from hk_client.model.minimum import nearest_well
from hk_client.model.problem import Array, Plugin, Problem

# The search for a minimum takes up to some hundred Hessians, which must not hold up a check.
_LARGEST_SEARCHED = 2000
# A point is in a well if it has this share of the harmonic energy. A Morse bond has it at 70% of its depth.
_IN_WELL = 0.2
# A packet whose width is off by this factor has five times the zero-point energy.
IMPLAUSIBLE_WIDTH = 10


class Curvature(NamedTuple):
    point: Array
    frequencies: Array  # of the normal modes; 0 for one that does not oscillate
    widths: Array  # mω for each coordinate: the diagonal of the harmonic ground state's width


class Scales(NamedTuple):
    at_centre: Curvature | None  # None for a plugin, or where the potential is undefined
    in_well: Curvature | None  # at the minimum, if the packet starts in a well

    @property
    def known(self) -> list[Curvature]:
        return [curvature for curvature in (self.in_well, self.at_centre) if curvature is not None]

    @property
    def fastest_period(self) -> float | None:
        omega = max((curvature.frequencies.max() for curvature in self.known), default=0.0)
        return 2 * math.pi / float(omega) if omega > 0 else None


def scales_of(problem: Problem) -> Scales:
    if isinstance(problem.potential, Plugin):
        return Scales(None, None)
    centre = problem.state.q[np.argmax(abs(problem.state.coefficients))]
    return _scales(problem.potential, tuple(centre), tuple(problem.masses), problem.epsilon)


@lru_cache(maxsize=16)  # A running job's result is built again and again.
def _scales(potential: Node, centre: tuple[float, ...], masses: tuple[float, ...], epsilon: float) -> Scales:
    q, m = np.array(centre), np.array(masses)
    here = derivatives(potential, q)
    if size(potential) > _LARGEST_SEARCHED:
        return Scales(_curvature(q, here, m), None)
    try:
        minimum = nearest_well(potential, q, m, epsilon).q
    except ValueError:
        return Scales(_curvature(q, here, m), None)
    there = derivatives(potential, minimum)
    harmonic = (q - minimum) @ there.hessian @ (q - minimum) / 2
    inside = here.value - there.value >= _IN_WELL * harmonic - 1e-12 * abs(there.value) - 1e-30
    return Scales(_curvature(q, here, m), _curvature(minimum, there, m) if inside else None)


def _curvature(point: Array, local: Local, masses: Array) -> Curvature | None:
    with np.errstate(all="ignore"):
        weighted = local.hessian / np.sqrt(np.outer(masses, masses))
    if not (np.isfinite(weighted).all() and math.isfinite(local.value)):
        return None
    squares, axes = np.linalg.eigh(weighted)
    frequencies = np.sqrt(np.where(squares > 1e-12 * abs(squares).max(), squares, 0))
    return Curvature(point, frequencies, masses * (axes**2 @ frequencies))
