"""Trajectories that ran away or turned non-finite."""

from collections.abc import Iterator

from hk_client.model.spec import JobSpec
from hk_client.statistics.evidence import Evidence, Finding
from hk_client.statistics.sums import Sums
from hk_client.statistics.trust import lost_share

# Trajectories that stand for more of the state than this cannot be done without.
SPOILING_SHARE = 0.01
_LOST_TO_BE_SURE = 30


def trajectories(evidence: Evidence) -> Iterator[Finding]:
    for stream, estimates in evidence.estimates.items():
        counts, share = stream.totals["lost"][:, 0], lost_share(stream)
        if not counts.any():
            continue
        first = int((counts > 0).argmax())
        when = f", the first by t = {evidence.time(first)}" if len(counts) > 1 else ""
        finding = Finding(
            "lost",
            "sampling",
            f"Trajectories ran away or turned non-finite in {counts.max():.0f} of {stream.samples} samples"
            f"{when}. They add nothing from then on, and stand for {share.max():.1e} of the state.",
            "Lower time.step, or check that the potential is bounded below.",
            at=first,
        )
        yield finding
        noise = estimates.stderr[:, 0] if stream.sampling.integrand == "pair" else stream.samples**-0.5
        if (biased := share > noise / 2).any():
            yield finding._replace(at=int(biased.argmax()), distrust=True)


def failure(spec: JobSpec, sums: Sums, *, complete: bool) -> str | None:
    """Why the job cannot give an answer, if it cannot."""
    for stream in sums.streams:
        share, count = lost_share(stream), stream.totals["lost"][:, 0].max()
        # A run that has lost everything may have no weights left to tell the share from.
        spoiled = (share > SPOILING_SHARE) | (stream.totals["lost"][:, 0] > stream.samples / 2)
        if spoiled.any() and (complete or count >= _LOST_TO_BE_SURE):
            problem = spec.problem()
            time = problem.display.show("time", float(problem.times[spoiled.argmax()]))
            when = f" from t = {time} on" if len(share) > 1 else ""
            return (
                f"trajectories ran away or turned non-finite in {count:.0f} of {stream.samples} samples, "
                f"which spoils the answer{when}. Lower time.step or time.end, and check that the potential "
                "is bounded below and defined wherever the packet goes"
            )
    return None
