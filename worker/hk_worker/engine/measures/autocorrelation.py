"""⟨ψ₀|ψ(t)⟩ = ∫ ⟨g_z|ψ₀⟩ R_t e^{iS_t/ε} ⟨ψ₀|g_z(t)⟩ dz/(2πε)^D"""

from ..vector.complex import Complex
from ..vector.functions import sqrt
from ..vector.graph import Rows
from ..vector.program import Call
from .base import Pointwise


class Autocorrelation(Pointwise):
    lead = 1

    def build(self) -> None:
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
