"""What a spectrum records of how it was made."""

from collections.abc import Sequence
from typing import Any

from hk_client.record.core import Record
from hk_client.spectrum.curve import Curve


def provenance(
    result: Record,
    names: Sequence[str],
    curve: Curve,
    *,
    window: str | None,
    offset: float,
    until: float,
    energies: Sequence[float] | None,
    **own: Any,
) -> dict[str, Any]:
    """`offset` and `energies` are in the spectrum's unit. `own` holds the keys of one kind of spectrum."""
    # A time average has its own errors. Those of a transform need the groups of samples.
    bound = curve.scatter is None and result[names[0]].is_complex
    return {
        **result.provenance,
        "observable": " + ".join(names),
        "window": window,
        "offset": offset,
        "until": until,
        "errors": "bound" if bound else "standard",
        "step_in_errors": curve.step_shift is not None,
        "energies": energies,
        **own,
        "samples": result.samples,
        "spec": result.spec,
    }
