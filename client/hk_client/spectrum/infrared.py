"""The infrared spectrum of dipole correlations C(t) = Tr[ρ μ μ(t)], summed over the dipole's components.

Absorption less stimulated emission is the transform of the commutator, C* − C. It has a line of the weight
W = (pᵢ − p_f) |⟨f|μ|i⟩|² at each E = E_f − Eᵢ, and none for the permanent dipole. A line's intensity is E W.
"""

import math
from contextlib import suppress

import numpy as np

from hk_client.errors import ResultError
from hk_client.model.formula.local import derivatives
from hk_client.model.formula.nodes import variables
from hk_client.model.minimum import nearest_well
from hk_client.model.problem import Observable, Plugin, Problem
from hk_client.model.spec import load_spec
from hk_client.model.units import LIGHT
from hk_client.record.core import Record
from hk_client.record.series import Series
from hk_client.spectrum import aliasing, sources
from hk_client.spectrum.signal import Signal

# ∫ N_A σ dν̃ over a line, for molecules in all orientations, is N_A (2π/3) α² E W bohr in atomic units.
KM_PER_MOL = 6.02214076e23 * 2 * math.pi / 3 / LIGHT**2 * 5.29177210544e-14


def is_dipole(observable: Observable) -> bool:
    """Whether it correlates a function of the positions with itself."""
    a, b = observable.operator, observable.symbol
    if a is None or b is None or observable.with_potential or observable.axes:
        return False
    used = sorted({*variables(a), *variables(b)}, key=lambda variable: variable.index)
    if not used or any(variable.kind != "q" for variable in used):
        return False
    # Two formulas may be written differently and be the same.
    points = np.random.default_rng(0).normal(size=(3, used[-1].index + 1))
    return all(np.allclose(derivatives(a, q).gradient, derivatives(b, q).gradient, 1e-9, 0) for q in points)


def from_dipoles(
    result: Record,
    components: list[Series],
    window: str,
    fwhm: float | None,
    span: tuple[float, float] | None,
    until: float | None,
) -> sources.Source:
    transform, signals = sources.windowed(result, components, window, fwhm, until)
    total = Signal.total(signals)
    # Im C(0) is 0. What noise leaves there would be a baseline under the whole spectrum.
    commutator = total.mapped(lambda c: -2j * (c - c[..., :1]).imag, 2 * (total.stderr + total.stderr[0]))
    highest = transform.period / 2
    if span is not None and span[1] > highest:
        raise ResultError(
            f"energies: these times cannot tell energies that high from lower ones. {aliasing.ADVICE}"
        )
    problem = load_spec(result.spec).problem()
    warnings = _folded(problem, highest) + (sources.ringing(transform, commutator) if fwhm else [])
    curve = transform.curve(commutator, -highest)  # negative energies hold the mirror image
    strength = KM_PER_MOL if problem.epsilon == 1 else 1.0
    return sources.Source(curve, float(transform.times[-1]), warnings, infrared=strength)


def _folded(problem: Problem, highest: float) -> list[str]:
    """Lines above πε/Δt appear below it, with the wrong sign."""
    if isinstance(problem.potential, Plugin):
        return aliasing.warnings(None, 0.0, highest, 2 * highest)
    centres = list(problem.state.q)
    with suppress(ValueError):  # there may be no well
        centres.append(nearest_well(problem.potential, centres[0], problem.masses, problem.epsilon).q)
    weights = np.sqrt(np.outer(problem.masses, problem.masses))
    hessians = [np.nan_to_num(derivatives(problem.potential, q).hessian) / weights for q in centres]
    quantum = problem.epsilon * math.sqrt(max(0.0, float(np.linalg.eigvalsh(hessians).max())))
    if 2 * quantum <= highest:
        return []
    lines = "fastest mode's fundamental lies" if quantum > highest else "overtones of the fastest mode lie"
    limit = problem.display.show("energy", highest)
    return [f"Aliasing: the {lines} above {limit}, and would be folded into this range. {aliasing.ADVICE}"]
