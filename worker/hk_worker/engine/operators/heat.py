"""⟨g_z|ρ e^{i(H₀ − E₀)t/ε}|g_z(t)⟩ over the ground state's element, along a chunk of trajectories."""

import numpy as np

from ..linear import transform
from ..propagation.layout import Frame
from ..system import System
from ..vector.graph import Rows, parameters
from ..vector.jit import INNER, compiled
from ..vector.program import Call, Program, blocks_for, buffer
from .ladder import Ladder, ThermalExponent
from .on_gaussians import Forms, Operator

# The matrices of each time are the same for all chunks. Those beyond this are worked out anew for each.
_KEPT_BYTES = 64 << 20


class Heat:
    """`start` with the first points, then `advance` after each run of frames, which fills `log_rows`."""

    def __init__(self, system: System, operator: Operator | None, frames: np.ndarray, frame: Frame) -> None:
        self._system, self._operator, self._frame = system, operator, frame
        self._ladder, self._times = Ladder(system.problem), system.problem.times
        times, blocks = frames.shape[:2]
        # Rows of whole chunks, so that both the traced code and plain loops over samples can use them.
        ket, log = buffer(times, 2 * system.problem.dimension, blocks), buffer(times, 2, blocks)
        self._ket, self._log = ket.reshape(times, system.problem.dimension, 2, -1), log.reshape(times, 2, -1)
        self.log_rows = log.swapaxes(1, 2)
        self._to_ladder = Program([Call(self._write_ket, frames, ket.swapaxes(1, 2))])
        self._known: dict[int, tuple[ThermalExponent, Forms | None]] = {}
        self._kept_bytes = 0

    def _write_ket(self, frame: Rows, ket: Rows) -> None:
        point = frame.read([*self._frame.q, *self._frame.p])
        offset = [x - c for x, c in zip(point, parameters(self._system.state.centres[:, 0]), strict=True)]
        slopes = self._ladder.slopes
        for part, matrix in enumerate((slopes.real, slopes.imag)):
            ket.write(range(part, len(point), 2), transform(matrix, offset))

    def start(self, z: np.ndarray) -> None:
        bra = self._ladder.slopes.conj() @ (z - self._system.state.centres)
        self._bra = np.stack([bra.real, bra.imag], axis=1)

    def advance(self, times: slice) -> None:
        self._to_ladder.run(blocks_for(self._bra.shape[2]), times.stop - times.start)
        exponent, self._forms = self._matrices(times)
        _exponents(*exponent, self._ladder.pattern, self._ket, self._bra, self._log)

    def operator_factor(self, times: slice) -> np.ndarray:
        """What A on both sides multiplies the element by, as [time, sample]."""
        assert self._operator is not None and self._forms is not None
        ket = self._ket[: times.stop - times.start, :, :, : self._bra.shape[2]]
        return self._operator.on_both_sides(
            self._forms, ket[:, :, 0] + 1j * ket[:, :, 1], self._bra[:, 0] + 1j * self._bra[:, 1]
        )

    def _matrices(self, times: slice) -> tuple[ThermalExponent, Forms | None]:
        if times.start in self._known:
            return self._known[times.start]
        exponent = self._ladder.thermal_exponent(self._times[times])
        forms = self._operator.thermal_forms(exponent) if self._operator else None
        size = sum(array.nbytes for array in (*exponent, *(forms or ())))
        if self._kept_bytes + size <= _KEPT_BYTES:
            self._known[times.start] = exponent, forms
            self._kept_bytes += size
            self._system.other_bytes += size
        return exponent, forms


_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


@compiled(**_OPTIONS, **INNER)
def _add_product(factor: complex, a: np.ndarray, b: np.ndarray, real: np.ndarray, imag: np.ndarray) -> None:
    for n in range(min(a.shape[1], b.shape[1])):
        term = factor * complex(a[0, n], a[1, n]) * complex(b[0, n], b[1, n])
        real[n] += term.real
        imag[n] += term.imag


@compiled(**_OPTIONS)
def _exponents(
    constant: np.ndarray,
    mixed: np.ndarray,
    square: np.ndarray,
    pattern: np.ndarray,
    ket: np.ndarray,
    bra: np.ndarray,
    log: np.ndarray,
) -> None:
    """The formula of `ThermalExponent`. ζ and ζ̄ come as [mode, real or imaginary, sample]."""
    for t in range(len(constant)):
        real, imag = log[t, 0], log[t, 1]
        for n in range(len(real)):
            real[n], imag[n] = constant[t].real, constant[t].imag
        for entry in range(pattern.shape[1]):
            i, j, between, half = pattern[0, entry], pattern[1, entry], mixed[t, entry], square[t, entry] / 2
            _add_product(between, ket[t, i], bra[j], real, imag)
            if half:
                _add_product(half, ket[t, i], ket[t, j], real, imag)
                _add_product(half, bra[i], bra[j], real, imag)
