"""From a job's partial sums to its result. The client and the service both come through here."""

from typing import Any

from hk_client.model.spec import JobSpec
from hk_client.remote.messages import JobStatus, Partials
from hk_client.remote.typed_units import in_provenance
from hk_client.statistics.report import build_result
from hk_client.statistics.sums import Sums, merge


def with_samples(spec: JobSpec, samples: int) -> JobSpec:
    """The spec of a job that has been extended to this many samples."""
    if not spec.traits.sampled or samples == spec.sampling.samples:
        return spec
    return spec.model_copy(update={"sampling": spec.sampling.model_copy(update={"samples": samples})})


def fold(sums: Sums | None, reply: Partials) -> Sums | None:
    """Carry the left fold over batches on, from the sums that the reader had at its cursor."""
    for partial in reply.partials:
        part = Sums.from_json(partial.sums)
        sums = part if sums is None or partial.start == 0 else merge(sums, part)
    return sums


def assemble(spec: JobSpec, sums: Sums | None, reply: Partials) -> dict[str, Any]:
    """The result, as strict JSON, of the sums that `fold` gave for this reply.

    `spec` has been through `with_typed_units`.
    """
    status = reply.status
    spec = with_samples(spec, status.samples)
    provenance = reply.provenance | in_provenance(spec)
    return with_ending(build_result(spec, sums, state=status.state, provenance=provenance), status)


def with_ending(result: dict[str, Any], status: JobStatus) -> dict[str, Any]:
    """A job that stopped early says so in its first warning."""
    if status.state in ("failed", "cancelled"):
        ending = "failed:" if status.state == "failed" else "was"
        result["warnings"] = [f"The job {ending} {status.reason}.", *result["warnings"]]
    return result
