"""What the ledger takes from a spec. The ledger itself reads no spec."""

import json
from typing import Any

from hk_client.model.spec import JobSpec
from hk_client.planning.batches import Cut, sample_seconds, total_samples
from hk_client.planning.estimates import setup_seconds, sum_bytes
from hk_client.planning.version import ENGINE_VERSION
from hk_service.ledger.records import MAX_WINDOW, NewJob


def plan_fields(spec: JobSpec, version: str) -> dict[str, Any]:
    """What the scripts need to know to run the job on this release's engine."""
    cut = Cut.of(spec)
    return {
        "engine": ENGINE_VERSION,
        "version": version,
        "batch_sizes": json.dumps(cut.usual),
        "growth": json.dumps(cut.growth._asdict()),
        "sample_seconds": sample_seconds(spec),
        "setup_seconds": setup_seconds(spec, sample_seconds(spec)),
        "sum_bytes": sum_bytes(spec),
        "window": MAX_WINDOW,
    }


def planned(spec: JobSpec, version: str) -> NewJob:
    samples = total_samples(spec)
    about = {"name": spec.name or "", "method": spec.method, "samples": samples, "totals": str(samples)}
    return NewJob(spec=json.dumps(spec.document(text=True)), fields=about | plan_fields(spec, version))
