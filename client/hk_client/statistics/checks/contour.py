"""Signs that a shifted contour has come too near a singularity, or has passed one."""

from collections.abc import Iterator

import numpy as np

from hk_client.statistics import windows
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.evidence import Evidence, Finding
from hk_client.statistics.moments import Stream
from hk_client.statistics.trust import FEWEST_UNITS, unsettled

_SIGMAS = 5.0
_LEAST_SUPPORT = 30  # the samples that a variance must rest on for two windows to be compared
_ADVICE = "Try the density flow_adapted, which stays on the real axis, or a shorter time."


def _shifted(evidence: Evidence) -> Iterator[tuple[Stream, Estimates, np.ndarray]]:
    """With, for each output time on a shifted contour, the first output of its window; elsewhere −1."""
    for stream, estimates in evidence.estimates.items():
        if stream.sampling.windows:
            starts = np.full(len(evidence.times), -1)
            for window in stream.sampling.windows:
                first = int(evidence.times.searchsorted(window.times[0]))
                starts[first:] = first if window.density == "saddle" else -1
            yield stream, estimates, starts


def lost_trajectories(evidence: Evidence) -> Iterator[Finding]:
    """On the real axis a lost pair leaves a small bias. Here nothing bounds what it would have added."""
    for stream, _, starts in _shifted(evidence):
        if (lost := stream.totals[windows.LOST]).any():
            at = int(starts[(lost > 0).argmax()])
            text = (
                f"Complex trajectories met a singularity, so the shifted contour is wrong from "
                f"t = {evidence.time(at)} on."
            )
            yield Finding("contour", "sampling", text, _ADVICE, at=at, distrust=True)


def spikes(evidence: Evidence) -> Iterator[Finding]:
    for stream, estimates, starts in _shifted(evidence):
        if estimates.units >= FEWEST_UNITS and (bad := unsettled(stream) & (starts >= 0)).any():
            at = int(bad.argmax())
            text = (
                f"From t = {evidence.time(at)} on, a few samples on the shifted contour outweigh the rest, "
                "so the error bars are too small and the values may be off."
            )
            advice = "More samples settle a mild case. If they do not, t" + _ADVICE[1:]
            yield Finding("tail", "sampling", text, advice, at=at, distrust=True)


def neighbours(evidence: Evidence) -> Iterator[Finding]:
    """Two contours agree, unless a singularity lies between them or a density misses a part."""
    for stream, estimates, starts in _shifted(evidence):
        count, *sums = np.moveaxis(stream.totals[windows.OVERLAPS], -1, 0)
        mean, second, third, fourth = (power / np.maximum(count, 1) for power in sums)
        variance = second - mean**2
        spread = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        settled = (count * variance**2 > _LEAST_SUPPORT * spread) & (variance > 1e-6 * second)
        own, error = (x[:, : mean.shape[1]] for x in (estimates.real, estimates.stderr))
        apart = settled & ((own - mean) ** 2 > _SIGMAS**2 * (error**2 + variance / np.maximum(count, 1)))
        if estimates.units >= FEWEST_UNITS and apart.any():
            time = int(apart.any(axis=1).argmax())
            at = int(starts[time])
            text = (
                f"Two windows of the shifted contour disagree at t = {evidence.time(time)}, so the values "
                f"from t = {evidence.time(at)} on may be off."
            )
            yield Finding("contour", "sampling", text, _ADVICE, at=at, distrust=True)
