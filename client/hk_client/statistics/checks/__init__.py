"""The checks of a result. A new one is a function from `Evidence` to findings, and an entry here."""

from collections.abc import Callable, Iterable

from hk_client.statistics.checks import approximation, contour, lost, samples, step, tails, thawed
from hk_client.statistics.evidence import Evidence, Finding

CHECKS: tuple[Callable[[Evidence], Iterable[Finding]], ...] = (
    samples.independent_units,
    contour.lost_trajectories,
    contour.spikes,
    contour.neighbours,
    tails.of_the_norm,
    samples.collapsed_norm,
    samples.information,
    tails.of_observables,
    tails.outliers,
    lost.trajectories,
    samples.chains,
    samples.rounding,
    # Those below look only at the times that those above have left trusted.
    samples.vague_norm,
    tails.rare_events,
    approximation.norm,
    approximation.overlap,
    approximation.against_exact,
    thawed.left_out,
    step.error,
)
