"""A job's list of observables."""

from __future__ import annotations

from typing import Annotated, TypeAlias, get_args

from pydantic import BeforeValidator

from hk_client.model.problem import Observable
from hk_client.model.spec.correlations import Autocorrelation, Correlation
from hk_client.model.spec.fields import listed
from hk_client.model.spec.messages import Invalid
from hk_client.model.spec.observables import (
    BeyondPlane,
    Density,
    FormulaObservable,
    Setting,
    TimeAveragedSpectrum,
    Wavefunction,
    from_text,
    reader,
)

MAX_OBSERVABLES = 512

ObservableObject: TypeAlias = (
    FormulaObservable
    | BeyondPlane
    | Density
    | Wavefunction
    | TimeAveragedSpectrum
    | Correlation
    | Autocorrelation
)
_read = reader(*get_args(ObservableObject))

Observables: TypeAlias = Annotated[
    tuple[str | ObservableObject, ...], BeforeValidator(listed(_read, longest=MAX_OBSERVABLES))
]


def spelled_out(
    observables: tuple[str | ObservableObject, ...], dimension: int
) -> list[tuple[int, str | ObservableObject]]:
    """The observables and their places in the list, with q and p as their components, each text once."""
    found: list[tuple[int, str | ObservableObject]] = []
    seen = set()
    for place, entry in enumerate(observables):
        if not isinstance(entry, str):
            found.append((place, entry))
            continue
        for text in [f"{entry}{j + 1}" for j in range(dimension)] if entry in ("q", "p") else [entry]:
            if text not in seen:
                seen.add(text)
                found.append((place, text))
    return found


def build(entry: str | ObservableObject, setting: Setting) -> Observable:
    if not isinstance(entry, str):
        return entry.build(setting)
    if len(entry) > 200:
        raise Invalid('a formula of over 200 characters needs a name: {"name": …, "formula": …}')
    return from_text(entry, entry, {}, setting)
