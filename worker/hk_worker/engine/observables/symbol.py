"""The norm, and operators given by a Weyl symbol. The measures themselves compute the closed forms."""

import numpy as np

from hk_client.model.formula.expansion import slopes
from hk_client.model.problem import Observable, Plugin

from ..exact.measurement import Snapshot
from ..measures.classical import Classical
from ..measures.expectations import Expectations
from ..propagation.propagator import Tick
from ..system import System
from ..thawed import averages
from .base import Builders


def _on_pairs(measure: Expectations, observable: Observable) -> None:
    for remainder in measure.system.remainders(observable):
        measure.add_quadrature(remainder, measure.channels[observable.name])


def _classical(measure: Classical, observable: Observable) -> None:
    def add_plugin(times: int, count: int, tick: Tick) -> None:
        channel, potential = measure.channels[observable.name], measure.system.potential
        for values, q in zip(measure.values, measure.positions(times, count), strict=False):
            values[channel, 0, :count] += values[0, 0, :count] * potential.values(q)

    if observable.with_potential and isinstance(measure.problem.potential, Plugin):
        measure.finishers.append(add_plugin)


def _on_grid(snapshot: Snapshot, observable: Observable) -> float:
    potential = (snapshot.potential * snapshot.density).sum() if observable.with_potential else 0.0
    return float(potential + sum(map(snapshot.weyl, snapshot.symbols[observable.name])))


def _sharp_along(system: System, observable: Observable) -> list[np.ndarray]:
    """Those of terms with no closed form, and the wave vectors of sines and cosines."""
    size = system.problem.dimension
    found = [np.eye(2 * size)[list(remainder.coordinates)] for remainder in system.remainders(observable)]
    for term in (term for node in system.symbols(observable) for term in system.expansion(node).terms):
        wave = np.zeros((1, 2 * size))
        for rate, form in term.exponent:
            for variable, slope in slopes(form).items():
                wave[0, variable.index + size * (variable.kind == "p")] += rate.imag * slope
        if wave.any():
            found.append(wave / wave[0, np.abs(wave).argmax()])
    return found


BUILDERS = Builders(
    sharp_along=_sharp_along,
    on_pairs=_on_pairs,
    classical=_classical,
    on_grid=_on_grid,
    on_packets=averages.symbol,
)
NORM = Builders(
    sharp_along=_sharp_along,
    on_pairs=_on_pairs,
    classical=_classical,
    on_grid=lambda snapshot, _: snapshot.density.sum(),
    on_packets=averages.norm,
)
