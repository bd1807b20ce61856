"""One observable of one result, in the units that a figure shows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hk_client.model.display import Display
from hk_client.plot.style import plain
from hk_client.record.core import Record
from hk_client.record.series import Series
from hk_client.record.table import label
from hk_client.statistics.document import Floats


@dataclass(frozen=True)
class Trace:
    result: Record
    series: Series
    label: str
    colour: Any
    normalized: bool
    display: Display

    def field(self, name: str) -> Any:
        return getattr(self.series, name) / self.display.convert(self.series.unit)[0]

    @property
    def estimate(self) -> tuple[Floats, Floats]:
        """Value and error. Of a complex value the modulus, whose error is at most the complex number's."""
        if self.normalized:
            return self.field("normalized"), self.field("normalized_stderr")
        value = self.field("value")
        return abs(value) if self.series.is_complex else value, self.field("stderr")

    @property
    def step_error(self) -> Floats:
        """Zero where the result has no estimate of it."""
        known = "step_error" in self.series.fields
        return np.nan_to_num(self.field("step_error")) if known else np.zeros_like(self.series.stderr)

    @property
    def quantity(self) -> str:
        name = f"|{self.series.name}|" if self.series.is_complex else self.series.name
        unit = self.display.convert(self.series.unit)[1]
        return plain(label(f"{name} / norm" if self.normalized else name, unit))

    @property
    def times(self) -> Floats:
        return self.result.times / self._time_unit[0]

    @property
    def _time_unit(self) -> tuple[float, str]:
        unit = self.result.time_unit
        return (self.display.size("time"), self.display.time) if unit and self.display.time else (1.0, unit)

    def _unit(self, dim: str) -> tuple[float, str]:
        return self._time_unit if dim == "time" else self.display.convert(self.series.axis_units[dim])

    def axis(self, dim: str) -> Floats:
        return self.series.axes[dim] / self._unit(dim)[0]

    def axis_label(self, dim: str) -> str:
        return plain(label(dim, self._unit(dim)[1]))

    def nearest(self, time: float) -> tuple[int, str]:
        """The index of the output time nearest to `time`, which is atomic, and a caption for it."""
        index = int(np.argmin(abs(self.result.times - time)))
        doubt = "" if self.result.trusted[index] else " (untrusted)"
        return index, plain(f"t = {self.display.show('time', self.result.times[index], 6)}{doubt}")
