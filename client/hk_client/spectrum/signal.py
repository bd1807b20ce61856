"""An observable's curve, with all that the result knows of its errors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hk_client.record.series import Series
from hk_client.statistics.document import Floats

_STEP_SIGMAS = 5


@dataclass(frozen=True)
class Signal:
    value: NDArray[Any]
    stderr: Floats
    deviations: NDArray[Any] | None = None  # [group, point]; see statistics.groups
    step_shift: NDArray[Any] | None = None  # the value, less what it would be at a vanishing step
    step_seen: bool = False  # whether that stands out from its own noise anywhere

    @staticmethod
    def of(series: Series, points: int | None = None) -> Signal:
        """The first so many points of a series."""

        def usable(array: NDArray[Any] | None) -> NDArray[Any] | None:
            return (
                array[..., :points] if array is not None and np.isfinite(array[..., :points]).all() else None
            )

        shift: NDArray[Any] | None = getattr(series, "step_shift", None)
        if "step_shift_real" in series.fields:
            shift = series.step_shift_real + 1j * series.step_shift_imag
        noise = getattr(series, "step_shift_stderr", 0.0)
        seen = shift is not None and bool((abs(shift) > _STEP_SIGMAS * noise)[:points].any())
        return Signal(
            series.value[:points], series.stderr[:points], usable(series.deviations), usable(shift), seen
        )

    @staticmethod
    def total(signals: list[Signal]) -> Signal:
        """Their sum. They may share their samples, so their errors add in full."""

        def added(field: str) -> Any:
            arrays = [getattr(signal, field) for signal in signals]
            alike = all(array is not None and array.shape == arrays[0].shape for array in arrays)
            return sum(arrays) if alike else None

        seen = any(signal.step_seen for signal in signals)
        return Signal(added("value"), added("stderr"), added("deviations"), added("step_shift"), seen)

    @property
    def defined(self) -> bool:
        return bool((np.isfinite(self.value) & np.isfinite(self.stderr)).all())

    def mapped(self, linear: Callable[[NDArray[Any]], NDArray[Any]], stderr: Floats) -> Signal:
        """A linear function of the signal, whose standard error is `stderr`."""
        deviations, shift = (None if x is None else linear(x) for x in (self.deviations, self.step_shift))
        return Signal(linear(self.value), stderr, deviations, shift, self.step_seen)
