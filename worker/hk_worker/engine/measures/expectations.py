"""The integrand f₀ Φ_t O_t[A]/ρ of expectation values, on pairs of trajectories."""

from functools import partial
from math import pi

import numpy as np
from scipy.special import wofz

from hk_client.problem import Observable

from ..vector.complex import Complex
from ..vector.functions import sqrt
from ..vector.graph import Parameter, Rows
from ..vector.program import Call, buffer, gather
from .base import Pointwise
from .elements import GaussianMoments, PairElements
from .quadrature import Remainder, gaussian_average

# Rows kept for observables with no traced form: the norm's integrand as amplitude · e^log, and then q̄.
_AMPLITUDE, _LOG, _MEAN = 0, 2, 4


class Expectations(Pointwise):
    integrand = "pair"
    sides = 2

    def build(self) -> None:
        frames, system = self.propagator.frames, self.system
        self._covariance = self.problem.epsilon / 2 * np.linalg.inv(self.problem.frozen_width)
        self._remainders: dict[Remainder, list[int]] = {}
        self.calls.append(Call(self._write, frames[:, 0::2], frames[:, 1::2], self.factors, self.value_rows))
        if all(system.has_closed_form(observable) for observable in self.observables):
            return
        self._kept = buffer(len(frames), len(self.factors), _MEAN + 2 * self.problem.dimension)
        self.calls.append(Call(self._keep, frames[:, 0::2], frames[:, 1::2], self.factors, self._kept))
        for observable in self.observables:
            if observable.kind == "density":
                self._add_density(observable)
            elif observable.kind == "beyond_plane":
                self.finishers.append(partial(self._beyond_plane, observable))
            for remainder in system.remainders(observable):
                self._remainders.setdefault(remainder, []).append(self.channels[observable.name])
        if self._remainders:
            self.finishers.append(self._quadrature)

    def _pair(self, y: Rows, z: Rows, factors: Rows) -> tuple[PairElements, Complex, Complex]:
        frame = self.frame
        point = [*frame.q, *frame.p]
        elements = PairElements(self.problem, y.read(point), z.read(point))
        log = elements.log_overlap + Complex.load(factors, 0) + Complex(0.0, z[frame.phase] - y[frame.phase])
        return elements, log, Complex.load(y, frame.amplitude).conjugate() * Complex.load(z, frame.amplitude)

    def closed_forms(self, moments: GaussianMoments, log: Complex, amplitude: Complex) -> dict[int, Complex]:
        """amplitude · e^log · E[a] for each channel with a symbol a."""
        system, found = self.system, {0: log.exp() * amplitude}
        # Energy reuses what kinetic and potential have computed.
        nodes = dict.fromkeys(node for observable in self.observables for node in system.symbols(observable))
        parts = {node: moments.expectation(system.expansion(node).terms, log, amplitude) for node in nodes}
        for observable in self.observables:
            if observable.kind == "symbol":
                terms = (parts[node] for node in system.symbols(observable))
                found[self.channels[observable.name]] = sum(terms, Complex(0.0))
        return found

    def pair_values(self, y: Rows, z: Rows, factors: Rows) -> dict[int, Complex]:
        elements, log, amplitude = self._pair(y, z, factors)
        return self.closed_forms(elements, log, amplitude) | {self.size: Complex(sqrt(amplitude.abs2()))}

    def _write(self, y: Rows, z: Rows, factors: Rows, values: Rows) -> None:
        for channel, value in self.pair_values(y, z, factors).items():
            self.put(values, channel, value)

    def _keep(self, y: Rows, z: Rows, factors: Rows, kept: Rows) -> None:
        elements, log, amplitude = self._pair(y, z, factors)
        for i, value in enumerate([amplitude, log, *elements.mean[: self.problem.dimension]]):
            value.store(kept, 2 * i)

    def _add_density(self, observable: Observable) -> None:
        """⟨g_y|δ(q_j − x)|g_z⟩ = ⟨g_y|g_z⟩ N(x; q̄_j, εΓ⁻¹_jj/2)"""
        (grid,), j = observable.axes.values(), observable.coordinate or 0
        variance = self._covariance[j, j]

        def density(kept: Rows, point: Rows, values: Rows) -> None:
            offset = Complex.load(kept, _MEAN + 2 * j) - point[0]
            log = Complex.load(kept, _LOG) - offset * offset * Parameter(0.5 / variance)
            self.put(
                values, 0, log.exp() * Complex.load(kept, _AMPLITUDE) * Parameter((2 * pi * variance) ** -0.5)
            )

        points, first = buffer(len(grid), 1), self.channels[observable.name]
        points[:] = grid[:, None, None]
        call = Call(density, self._kept, points[0], self.value_rows)
        self.calls += [
            call.on(self._kept, x, self.value_rows[:, :, 2 * (first + i) :]) for i, x in enumerate(points)
        ]

    def _kept_values(self, times: int, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = gather(self._kept[:times], count)
        values = rows[:, 0::2] + 1j * rows[:, 1::2]
        return values[:, 0], values[:, 1], values[:, 2:]

    def _beyond_plane(self, observable: Observable, times: int, count: int) -> None:
        """⟨g_y|g_z⟩ erfc(s)/2 with s = (offset − n·q̄)/√(2 nᵀΣn). For Re s ≥ 0, erfc s = e^{−s²} w(is)."""
        amplitude, log, mean = self._kept_values(times, count)
        normal = np.asarray(observable.normal)
        s = (observable.offset - normal @ mean) / np.sqrt(2 * normal @ self._covariance @ normal)
        near_side = s.real >= 0
        tail = 0.5 * np.exp(log - s * s) * wofz(1j * np.where(near_side, s, -s))
        value = amplitude * np.where(near_side, tail, np.exp(log) - tail)
        self.values[:times, self.channels[observable.name], :, :count] = np.stack(
            [value.real, value.imag], axis=1
        )

    def _quadrature(self, times: int, count: int) -> None:
        amplitude, log, mean = self._kept_values(times, count)
        log += np.log(amplitude)
        for remainder, channels in self._remainders.items():
            for t in range(times):
                value = gaussian_average(remainder, mean[t], self._covariance, log[t], self.tick)
                for channel in channels:
                    self.values[t, channel, :, :count] += [value.real, value.imag]
