"""Sums over independent groups of samples, which tell how the errors along a curve are correlated.

The same trajectories serve all times, so `stderr` alone cannot give the error of a Fourier transform. Each
batch therefore deals its samples out to a few groups. With a group's sums h_g and w_g, and the estimate A,

    d_g = (h_g − A w_g) / (Σw √(1 − Σ s_g²)),    s_g = w_g/Σw,

and any linear function L of the curve has the variance Σ_g L(d_g)².
"""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hk_client.errors import ResultError
from hk_client.model.problem import Observable
from hk_client.statistics.moments import WEIGHT, Stream

WEIGHTS_KEY = "group_weights"  # of `Stream.totals`: [group]

# An error from 32 groups is good to 13%, and one from 16 to 18%. Long curves get fewer, or none, to keep
# the sums small.
_GROUPS_UP_TO = {1 << 10: 32, 1 << 15: 16}
_FEWEST_GROUPS = 8
_STORED = np.dtype("<c8")


def sums_key(name: str) -> str:
    """Of `Stream.totals`: an observable's sums as [time, point, real or imaginary, group]."""
    return f"groups:{name}"


def gives_spectrum(observable: Observable) -> bool:
    """Whether it is a complex function of time alone, or of energy alone."""
    traits = observable.traits
    return traits.complex and not observable.axes if traits.timed else list(observable.axes) == ["energy"]


def group_count(points: int) -> int:
    return next((count for most, count in _GROUPS_UP_TO.items() if points <= most), 0)


def group_fields(stream: Stream, name: str) -> dict[str, Any]:
    """What an observable's entry in the result holds of the groups: the d_g, if there are enough."""
    if sums_key(name) not in stream.totals:
        return {}
    weights, sums = stream.totals[WEIGHTS_KEY], stream.totals[sums_key(name)]
    total = weights.sum()
    # Sums from before there were groups may be part of the stream.
    if not (total > 0 and np.isclose(total, stream.totals["weights"][WEIGHT])):
        return {}
    shares = weights / total
    if shares @ shares > 1 / _FEWEST_GROUPS:
        return {}
    parts = (sums[:, :, 0] + 1j * sums[:, :, 1]).reshape(-1, len(weights)).T / total
    deviations = (parts - np.outer(shares, parts.sum(axis=0))) / np.sqrt(1 - shares @ shares)
    data = base64.b64encode(deviations.astype(_STORED).tobytes()).decode()
    return {"groups": {"count": len(weights), "deviations": data}}


def read_deviations(entry: dict[str, Any], points: int, path: str) -> NDArray[np.complex128] | None:
    """The d_g as [group, point], from an observable's entry. None if it has no groups."""
    if "groups" not in entry:
        return None
    try:
        count, data = entry["groups"]["count"], base64.b64decode(entry["groups"]["deviations"], validate=True)
        if count < 2:
            raise ValueError
        return np.frombuffer(data, _STORED).reshape(count, points).astype(np.complex128)
    except (KeyError, TypeError, ValueError):
        raise ResultError(f"{path}.groups: is damaged, or does not match the observable's axes") from None
