"""C(t) = Tr[ρ A B(t)]: the integrand h of ⟨B⟩, times a factor that A gives each sample at time 0.

The real and the imaginary part of C are the expectation values of B in (ρA + Aρ)/2 and (ρA − Aρ)/2i. Both
are Hermitian, so each needs only the real part of its integrand, which halves the variance.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hk_client.model.problem import Observable

from ..exact.measurement import Snapshot
from ..measures.base import Pointwise
from ..measures.classical import Classical
from ..measures.expectations import Expectations
from ..operators.on_gaussians import Operator
from ..operators.on_wigner import WignerOperator
from ..samplers.base import Draw
from ..system import System
from ..vector.complex import Complex
from ..vector.graph import Rows
from ..vector.program import Call, buffer, scatter
from . import beyond_plane, density, symbol
from .base import Builders

_TURNS = (1, 1j, -1, -1j)
_OF_B = {"symbol": symbol.BUILDERS, "beyond_plane": beyond_plane.BUILDERS, "density": density.BUILDERS}


def _add(
    measure: Pointwise, observable: Observable, way: str, factor: Callable[[np.ndarray], np.ndarray]
) -> None:
    """`factor` is that of ρA at a draw's points. The mirrored points give that of Aρ."""
    b = observable.at_time_t
    getattr(_OF_B[b.kind], way)(measure, b)
    factors = buffer(len(measure.factors), 4)

    def start(draw: Draw) -> None:
        right = factor(draw.points)
        left = (factor(draw.points[::-1].conj()) if measure.sides == 2 else right).conj()
        even, odd = (right + left) / 2, (right - left) / 2j
        scatter(np.stack([even.real, even.imag, odd.real, odd.imag]), factors)

    def multiply(factors: Rows, values: Rows) -> None:
        h = Complex.load(values, 0)
        measure.put(values, 0, Complex((h * Complex.load(factors, 0)).re, (h * Complex.load(factors, 2)).re))

    call, first = Call(multiply, factors, measure.value_rows), measure.channels[observable.name]
    measure.starters.append(start)
    measure.last_calls += [
        call.on(factors, measure.value_rows[:, :, 2 * (first + i) :])
        for i in range(int(np.prod(b.grid_shape)))
    ]


def _on_pairs(measure: Expectations, observable: Observable) -> None:
    assert observable.operator is not None
    _add(measure, observable, "on_pairs", Operator(measure.system, observable.operator).on_pairs)


def _classical(measure: Classical, observable: Observable) -> None:
    """The linearised form, ∫ (ρA)_W(z) b(z_t) dz/(2πε)^D."""
    assert observable.operator is not None
    factor = WignerOperator(measure.system, observable.operator)
    _add(measure, observable, "classical", lambda points: factor(points[0]))


def _on_grid(snapshot: Snapshot, observable: Observable) -> Any:
    """⟨φ|B|ψ⟩ = Σ iᵏ ⟨ψ + iᵏφ|B|ψ + iᵏφ⟩/4 over k = 0…3, where φ began as Aψ₀."""
    assert observable.operator is not None
    b, acted = observable.at_time_t, snapshot.acted[observable.operator]
    mean = _OF_B[b.kind].on_grid
    assert mean is not None
    means = (turn * mean(replace(snapshot, wave=snapshot.wave + turn * acted.wave), b) for turn in _TURNS)
    return acted.norm * sum(means) / 4


def _sharp_along(system: System, observable: Observable) -> list[np.ndarray]:
    of_b = _OF_B[observable.at_time_t.kind].sharp_along
    assert of_b is not None
    return of_b(system, observable.at_time_t)


BUILDERS = Builders(sharp_along=_sharp_along, on_pairs=_on_pairs, classical=_classical, on_grid=_on_grid)
