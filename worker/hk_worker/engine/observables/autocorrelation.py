"""⟨ψ₀|ψ(t)⟩ = ∫ ⟨g_z|ψ₀⟩ R_t e^{iS_t/ε} ⟨ψ₀|g_z(t)⟩ dz/(2πε)^D"""

from dataclasses import replace

import numpy as np

from hk_client.model.problem import Observable
from hk_client.model.spec.controls import Sampling
from hk_client.statistics.description import Description

from ..exact.measurement import Acted, Snapshot
from ..measures.base import Pointwise, Task
from ..measures.general_autocorrelation import GeneralAutocorrelation, GeneralFromHusimi
from ..system import System
from ..thawed import overlaps
from ..vector.complex import Complex
from ..vector.functions import sqrt
from ..vector.graph import Rows
from ..vector.program import Call
from .base import Builders, single_sampler


class Autocorrelation(Pointwise):
    lead = 1

    def build(self) -> None:
        self.served |= set(self.channels)
        self.calls.append(Call(self._integrand, self.propagator.frames, self.factors, self.value_rows))

    def signal(self, frame: Rows, log_scale: Complex) -> Complex:
        """e^log_scale R e^{iS/ε} ⟨ψ₀|g_z(t)⟩"""
        log, factor = self.system.state.overlap(frame.read(self.frame.q), frame.read(self.frame.p))
        log = log.conjugate() + log_scale + Complex(0.0, frame[self.frame.phase])
        return log.exp() * factor.conjugate() * Complex.load(frame, self.frame.amplitude)

    def _integrand(self, frame: Rows, factors: Rows, values: Rows) -> None:
        self.put(values, 0, Complex(factors[2]))
        for channel in self.channels.values():
            self.put(values, channel, self.signal(frame, Complex.load(factors, 0)))
        self.put(values, self.size, Complex(sqrt(Complex.load(frame, self.frame.amplitude).abs2())))


class _FromHusimi(Autocorrelation):
    """Here E|h|² is the mean of |R|² over the trajectories that end in the packet. Few samples do, so the
    mean over those that start there stands in, and its tail is the one to watch."""

    def build(self) -> None:
        super().build()
        self.lead = self.size

    def describe(self, description: Description) -> Description:
        return replace(super().describe(description), tail_of="prefactor")


def _on_singles(sampling: Sampling, system: System, observable: Observable) -> Task:
    """An operator fills in the zeros of the state's own density, so it takes a density that has none."""
    general = observable.operator is not None or not system.state.pure
    sampler = single_sampler(sampling, system, "husimi", smooth=general)
    measure: type[Pointwise]
    if sampler.description.density == "husimi":
        measure = GeneralFromHusimi if general else _FromHusimi
    else:
        measure = GeneralAutocorrelation if general else Autocorrelation
    return Task(sampler, measure(system, [observable]))


def _on_grid(snapshot: Snapshot, observable: Observable) -> complex:
    plain = Acted(1.0, snapshot.initial, snapshot.wave)
    norm, initial, wave = plain if observable.operator is None else snapshot.acted[observable.operator]
    return snapshot.level_phase * norm**2 * complex(np.einsum("i,i", initial.conj().ravel(), wave.ravel()))


BUILDERS = Builders(on_singles=_on_singles, on_grid=_on_grid, on_packets=overlaps.autocorrelation)
