"""The routes that prepare something for people to look at. The web page draws them."""

import json
from functools import partial
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from hk_client.errors import ResultError
from hk_client.model import units
from hk_client.model.cut import cut
from hk_client.model.problem import Plugin
from hk_client.record.labels import common_display, labels
from hk_client.result import Result
from hk_client.spectrum.core import explanations, headings
from hk_client.statistics.document import to_lists
from hk_service.api.admission import admit
from hk_service.api.checking import TAKES_SPEC, from_body
from hk_service.api.context import Caller, Service
from hk_service.api.refusals import Refuse, documented, invalid
from hk_service.api.results import Stored, from_result
from hk_service.api.work import LARGE_SPEC, Pieces
from hk_service.settings import Settings

router = APIRouter(prefix="/v1", tags=["pictures"])

_Text = Annotated[str | None, Query(max_length=200)]
_MOST_JOBS = 50
# The atomic unit comes first.
_UNITS = {
    "time": ("hbar/hartree", "fs", "ps"),
    "energy": ("hartree", "eV", "cm⁻¹", "kcal/mol", "kJ/mol"),
    "length": ("bohr", "Å"),
}


def _bytes(data: Any) -> bytes:
    return json.dumps(data, allow_nan=False).encode()


def _spectrum(stored: Stored, observable: str | None, fwhm: str | None, unit: str | None) -> bytes:
    result = Result(stored.result())
    try:
        spectrum = result.spectrum(observable, fwhm=fwhm, unit=unit)
    except ResultError as error:
        raise Refuse(409, str(error)) from None
    own = [warning for warning in spectrum.warnings if warning not in result.warnings]
    return _bytes(
        spectrum.to_dict()
        | {"warnings": own, "headings": headings(spectrum), "notes": explanations(spectrum)}
    )


@router.get("/jobs/{job_id}/spectrum", response_model=dict[str, Any], responses=documented(404, 409))
async def spectrum(
    job_id: str,
    request: Request,
    service: Service,
    user: Caller,
    observable: _Text = None,
    fwhm: _Text = None,
    unit: _Text = None,
) -> Response:
    """What `hk spectrum --json` prints, less the result's own warnings, plus `headings` and `notes`."""
    return Pieces([await from_result(request, service, user, job_id, _spectrum, observable, fwhm, unit)])


def _without_numbers(stored: Stored) -> bytes:
    return _bytes(stored._replace(sums=None).result())


def _legend(documents: list[bytes]) -> bytes:
    results = [Result(json.loads(document)) for document in documents]
    display = common_display([result.display if result.time_unit else None for result in results])
    offered = {}
    for quantity, usual in _UNITS.items() if all(result.time_unit for result in results) else ():
        chosen = getattr(display, quantity) or usual[0]
        # The job's own spelling of a unit takes the place of the usual one.
        names = {f"{units.unit_size(name):.9g}": name for name in (*usual, chosen)}.values()
        offered[quantity] = {"chosen": chosen, "sizes": {name: units.unit_size(name) for name in names}}
    return _bytes({"labels": labels([result.spec for result in results], display), "units": offered})


@router.get("/legend", response_model=dict[str, Any], responses=documented(404))
async def legend(
    request: Request,
    service: Service,
    user: Caller,
    job: Annotated[list[str], Query(min_length=1, max_length=_MOST_JOBS)],
) -> Response:
    """For jobs in one picture: `labels` that say what differs, and `units` with their atomic sizes."""
    documents = [await from_result(request, service, user, one, _without_numbers) for one in job]
    async with service.work.turn(request, user, large=sum(map(len, documents)) > LARGE_SPEC) as turn:
        return Pieces([await turn.compute(_legend, documents)])


def _cut(coordinate: int, body: bytes, format: str, settings: Settings) -> bytes:
    spec, problem = admit(body, format, settings)
    if isinstance(problem.potential, Plugin):
        raise Refuse(409, "only the workers can evaluate a plugin")
    if coordinate > problem.dimension:
        raise invalid("coordinate", f"must be at most D = {problem.dimension}")
    with np.errstate(all="ignore"):
        found = cut(problem, problem.potential, coordinate - 1)
    atomic = bool(problem.time_unit)
    in_bohr = atomic and getattr(spec.potential, "coordinate_unit", "au") == "au"
    display = spec.display
    length, length_unit = display.convert("bohr" if in_bohr else "")
    energy, energy_unit = display.convert("hartree" if atomic else "")
    arrays = {"q": found.q / length, "potential": found.potential / energy, "packet": found.packet}
    return _bytes(
        {name: to_lists(array) for name, array in arrays.items()}
        | {"energy": to_lists(np.array([found.energy / energy]))[0], "dimension": problem.dimension}
        | {"length_unit": length_unit, "energy_unit": energy_unit}
    )


@router.post(
    "/cut", response_model=dict[str, Any], openapi_extra=TAKES_SPEC, responses=documented(409, 413, 415)
)
async def potential_cut(
    request: Request, service: Service, user: Caller, coordinate: Annotated[int, Query(ge=1)] = 1
) -> Response:
    """The potential along one coordinate through the initial packet, and the packet's density there."""
    _, answer = await from_body(request, service, user, partial(_cut, coordinate))
    return Pieces([answer])
