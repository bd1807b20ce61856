"""The builders of each observable in `hk_client.model.kinds`, one module a kind."""

from collections.abc import Sequence
from typing import Any

from hk_client.model.problem import Observable

from ..measures.classical import Classical
from ..measures.expectations import Expectations
from ..system import System
from . import autocorrelation, beyond_plane, correlation, density, symbol, time_averaged, wavefunction
from .base import Builders

OBSERVABLES: dict[str, Builders] = {
    "norm": symbol.NORM,
    "symbol": symbol.BUILDERS,
    "beyond_plane": beyond_plane.BUILDERS,
    "density": density.BUILDERS,
    "correlation": correlation.BUILDERS,
    "autocorrelation": autocorrelation.BUILDERS,
    "wavefunction": wavefunction.BUILDERS,
    "time_averaged_spectrum": time_averaged.BUILDERS,
}


def builder(observable: Observable, way: str) -> Any:
    """`way` is a field of `Builders`."""
    found = getattr(OBSERVABLES[observable.kind], way) if observable.kind in OBSERVABLES else None
    if found is None:
        raise NotImplementedError(f"the observable {observable.kind} has no builder {way}")
    return found


def on_pairs(measure: Expectations) -> Expectations:
    """The measure, with the calls that its observables need."""
    for observable in measure.observables:
        measure.serve(observable, builder(observable, "on_pairs"))
    return measure


def classical(system: System, observables: Sequence[Observable]) -> Classical:
    measure = Classical(system, observables)
    for observable in observables:
        measure.serve(observable, builder(observable, "classical"))
    return measure
