"""A batch's partial sums: how they merge, and the form in which they are stored and sent."""

from __future__ import annotations

import base64
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hk_client.errors import HKError
from hk_client.model.indices import evenly_spread
from hk_client.statistics.description import Description
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.moments import Stream

FORMAT = 1
_HISTORY_TIMES = 5
_HISTORY_CHANNELS = 256


@dataclass(frozen=True, eq=False)
class Sums:
    """`streams` hold Monte Carlo sums; the exact method fills `solution` and `notes` in their place."""

    samples: int
    cpu_seconds: float
    streams: tuple[Stream, ...] = ()
    solution: dict[str, np.ndarray] = field(default_factory=dict)  # name → [real, imag or error, time, *grid]
    notes: dict[str, Any] = field(default_factory=dict)
    # Of a solution, name → [real or imag, time, *grid]: its values less those at a vanishing time step.
    step_shifts: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def step_divisor(self) -> float:
        """So many times shorter a step must be to meet every feature of the potential on its way."""
        found = [float(stream.maxima.get("step_divisor", 1)) for stream in self.streams]
        return max(found, default=self.notes.get("step_divisor", 1))

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "samples": self.samples,
            "cpu_seconds": self.cpu_seconds,
            "streams": [_stream_to_json(stream) for stream in self.streams],
            "solution": _encode(self.solution),
            "notes": self.notes,
            "step_shifts": _encode(self.step_shifts),
        }

    @staticmethod
    def from_json(data: dict[str, Any]) -> Sums:
        if data.get("format") != FORMAT:
            raise HKError(
                f"the partial sums have format {data.get('format')}, and this release reads format {FORMAT}: "
                "upgrade herman-kluk"
            )
        streams = tuple(_stream_from_json(stream) for stream in data["streams"])
        solution, shifts = _decode(data["solution"]), _decode(data.get("step_shifts", {}))
        return Sums(data["samples"], data["cpu_seconds"], streams, solution, data["notes"], shifts)


def merge(a: Sums, b: Sums) -> Sums:
    """Any order gives the same estimates up to rounding. A job folds from the left, to repeat its bits."""
    if len(a.streams) != len(b.streams) or a.solution or b.solution:
        raise ValueError("these sums cannot be merged")
    streams = tuple(_remember(x).plus(y) for x, y in zip(a.streams, b.streams, strict=True))
    return Sums(a.samples + b.samples, a.cpu_seconds + b.cpu_seconds, streams)


def history_times(stream: Stream) -> np.ndarray:
    """The indices of the few times for which earlier estimates are kept."""
    return evenly_spread(len(stream.centre), _HISTORY_TIMES)


def with_current_estimate(stream: Stream) -> Stream:
    estimates, chosen = Estimates(stream), (history_times(stream), slice(_HISTORY_CHANNELS))
    point = {
        "samples": np.array([estimates.samples]),
        "value": estimates.real[chosen][None],
        "stderr": estimates.stderr[chosen][None],
    }
    earlier = stream.history
    return replace(
        stream, history={k: np.concatenate([earlier[k], x]) if earlier else x for k, x in point.items()}
    )


def _remember(stream: Stream) -> Stream:
    """One point each time that N has doubled, so that the history grows with log N only."""
    if stream.history and stream.samples < 2 * stream.history["samples"][-1]:
        return stream
    return with_current_estimate(stream)


_ARRAYS = ("centre", "moments", "largest")
_GROUPS = ("totals", "maxima", "history")


def _stream_to_json(stream: Stream) -> dict[str, Any]:
    return {
        "channels": stream.channels,
        "sampling": stream.sampling.to_json(),
        "arrays": _encode({name: getattr(stream, name) for name in _ARRAYS}),
        **{name: _encode(getattr(stream, name)) for name in _GROUPS},
    }


def _stream_from_json(data: dict[str, Any]) -> Stream:
    arrays: dict[str, Any] = _decode(data["arrays"]) | {name: _decode(data[name]) for name in _GROUPS}
    return Stream(data["channels"], Description.from_json(data["sampling"]), **arrays)


def _encode(arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    return {
        name: {
            "shape": list(np.shape(array)),
            "data": base64.b64encode(np.asarray(array, "<f8").tobytes()).decode(),
        }
        for name, array in arrays.items()
    }


def _decode(arrays: dict[str, Any]) -> dict[str, np.ndarray]:
    return {
        name: np.frombuffer(base64.b64decode(array["data"]), "<f8").reshape(array["shape"])
        for name, array in arrays.items()
    }
