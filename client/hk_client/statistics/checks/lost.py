"""Trajectories that ran away or turned non-finite, and those that a time-averaged spectrum leaves out.

One that dissociates keeps its energy, and is not lost.
"""

from collections.abc import Iterator

import numpy as np

from hk_client.model.auto_step import longest_step
from hk_client.model.spec import JobSpec
from hk_client.statistics.diagnostics import left_out
from hk_client.statistics.evidence import Evidence, Finding
from hk_client.statistics.moments import Stream
from hk_client.statistics.step import lost_by_step
from hk_client.statistics.sums import Sums
from hk_client.statistics.trust import FEWEST_UNITS, lost_share

# Trajectories that stand for more of the state than this cannot be done without, unless the job says so.
SPOILING_SHARE = 0.01
_LOST_TO_BE_SURE = 30
# A spectrum that keeps a smaller share of so many trajectories is not worth going on with.
_HOPELESS_SHARE, _SAMPLES_TO_BE_SURE = 0.02, 500


def trajectories(evidence: Evidence) -> Iterator[Finding]:
    accepted = evidence.spec.sampling.accept_loss
    for stream, estimates in evidence.estimates.items():
        counts, share = stream.totals["lost"][:, 0], lost_share(stream)
        if not counts.any():
            continue
        if stream.sampling.integrand == "spectrum":
            yield from _of_spectrum(stream)
            continue
        first = int((counts > 0).argmax())
        text = (
            f"Trajectories ran away or turned non-finite in {counts.max():.0f} of {stream.samples} samples, "
            f"the first by t = {evidence.time(first)}. They add nothing from then on, and stand for "
        )
        advice = "Lower time.step, or check that the potential is bounded below."
        finding = Finding("lost", "sampling", f"{text}{share.max():.1e} of the state.", advice, at=first)
        noise = estimates.stderr[:, 0] if stream.sampling.integrand == "pair" else stream.samples**-0.5
        biased = share > np.maximum(noise / 2, accepted or 0.0)
        if accepted is None:
            yield finding
        else:
            bias = (
                f"up to {_percent(share.max())} of the state. That loss is accepted: the values lack their "
                "part, so they are biased by about that share of their size, and normalized values are those "
                "of the rest alone."
            )
            advice = "A shorter time.end loses fewer."
            yield Finding("lost", "method", text + bias, advice, at=first, share=float(share.max()))
        if biased.any():
            yield finding._replace(at=int(biased.argmax()), distrust=True)


def _of_spectrum(stream: Stream) -> Iterator[Finding]:
    """Each trajectory adds its own spectrum, so the lines of those that are left stay sound."""
    shares = left_out(stream)
    escaped, chaotic = (
        f"{shares[k] * stream.samples:.0f} of {stream.samples}" for k in ("escaped", "chaotic")
    )
    if shares["escaped"]:
        text = f"{escaped} trajectories ({_percent(shares['escaped'])}) escaped, and are left out."
        advice = ""
        if shares["escaped"] > SPOILING_SHARE:
            text += " The lines are those of the rest, and the higher ones are too weak."
            advice = "That is usual for a quartic force field; in a bounded potential, lower time.step."
        yield Finding("escaped", "method", text, advice)
    if shares["chaotic"]:
        yield Finding(
            "chaos",
            "method",
            f"The motion is chaotic: {chaotic} trajectories ({_percent(shares['chaotic'])}) do not retrace "
            "their way, and are left out of the spectrum. Its peaks may not be single levels.",
            "Lower time.end, or the state's energy.",
        )


def failure(spec: JobSpec, sums: Sums, *, complete: bool) -> str | None:
    """Why the job cannot give an answer, if it cannot."""
    for stream in sums.streams:
        if stream.sampling.integrand == "spectrum":
            reason = _too_few_left(stream, complete)
        else:
            reason = _spoiled(spec, stream, complete)
        if reason:
            return reason
    return None


def _too_few_left(stream: Stream, complete: bool) -> str | None:
    lost, shares = stream.totals["lost"][0, 0], left_out(stream)
    kept = stream.samples - lost
    hopeless = stream.samples >= _SAMPLES_TO_BE_SURE and kept < _HOPELESS_SHARE * stream.samples
    if not (hopeless or (complete and kept < min(FEWEST_UNITS, lost))):
        return None
    start = f"only {kept:.0f} of {stream.samples} trajectories are left, too few for a spectrum: "
    if shares["chaotic"] > shares["escaped"]:
        return (
            start
            + "the motion is so chaotic that they do not retrace their way. Lower time.end or the energy"
        )
    return start + (
        "the rest ran away or turned non-finite. Lower time.step, time.end or the state's energy, and check "
        "that the potential has a well that holds the packet"
    )


def _spoiled(spec: JobSpec, stream: Stream, complete: bool) -> str | None:
    counts, share, accepted = stream.totals["lost"][:, 0], lost_share(stream), spec.sampling.accept_loss
    count, limit, most = counts.max(), max(accepted or 0.0, SPOILING_SHARE), 0.9 if accepted else 0.5
    if not (complete or count >= _LOST_TO_BE_SURE):
        return None
    if accepted and not complete:  # the share is still uncertain, and may end just within the limit
        limit *= 1 + 4 / np.sqrt(count)
    # A run that has lost everything may have no weights left to tell the share from.
    spoiled = (share > limit) | (counts > most * stream.samples)
    if not spoiled.any():
        return None
    problem = spec.problem()
    time = problem.display.show("time", float(problem.times[spoiled.argmax()]))
    cause = (
        f"trajectories ran away or turned non-finite in {count:.0f} of {stream.samples} samples, which "
        f"spoils the answer from t = {time} on."
    )
    if lost_by_step(stream):
        step = min(problem.step / 2, longest_step(problem, float(problem.times[-1])))
        shown = problem.display.show("time", step, 2)
        return f"{cause} A finer step loses fewer: set time.step to about {shown}"
    return (
        f"{cause} Lower time.step or time.end, and check that the potential is "
        "bounded below and defined wherever the packet goes. If they really escape, as from a quartic force "
        f"field, {'raise' if accepted else 'set'} sampling.accept_loss, the share of the state that may be "
        f"lost ({min(share.max(), 1):.2g} so far)"
    )


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "100%"
