"""The units that a job's single numbers were typed in, from its text to its variants and its result."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from hk_client.errors import SpecError
from hk_client.model import units
from hk_client.model.spec import JobSpec
from hk_client.model.spec.fields import split_quantity
from hk_client.model.spec.messages import canonical
from hk_client.model.spec.reading import noting, parse_document
from hk_client.model.spec.typed import Source, as_source
from hk_client.record.labels import leaves


def has_units(spec: JobSpec) -> bool:
    """The text of any other job need not be fetched or read."""
    return bool(spec.display.chosen())


def as_typed(spec: JobSpec, source: Source | None = None) -> dict[str, Any]:
    """The spec's dump, with "4.7 eV" wherever its text has that for a number."""
    given = None
    if has_units(spec):
        source = source or spec.source()
        given = _document(source.text, source.format)
    return dict(_retyped(spec.model_dump(mode="json"), given))


def with_typed_units(spec: JobSpec, source: Source | None = None) -> JobSpec:
    """The same job, whose `display` knows the unit of each number."""
    if not has_units(spec):
        return spec
    plain, typed = dict(leaves(spec.model_dump(mode="json"))), {}
    for path, text in leaves(as_typed(spec, source)):
        if text != plain[path] and (found := split_quantity(text)):
            typed[path] = f"1{found[1]}" if found[1].startswith("/") else found[1]
    return noting(spec, display=spec.display.with_typed(typed))


def with_text(variant: JobSpec, given: Mapping[str, Any]) -> JobSpec:
    """A changed spec has lost its text. This writes one, with the units of the `given` keys."""
    if not has_units(variant):
        return variant
    keys = _retyped(variant.model_dump(mode="json"), given)
    return noting(variant, source=as_source(keys | {"display_units": variant.display.chosen()}))


def in_provenance(spec: JobSpec) -> dict[str, Any]:
    """What a result keeps of `with_typed_units`. The web page has no table of units, so it gets a size."""
    display = spec.display
    if not display.typed:
        return {}
    momentum = {"name": display.momentum, "size": display.size("momentum")}
    return {"typed_units": dict(display.typed), "momentum_unit": momentum}


@lru_cache(maxsize=4)  # A running job's result is built again and again.
def _document(text: str, format: str) -> Any:
    try:
        return parse_document(text, format)[0]
    except SpecError:  # Nothing has checked the text that came with a spec's numbers.
        return None


def _retyped(plain: Any, given: Any) -> Any:
    """The walk follows the checked spec, so it is bounded whatever the text holds."""
    if isinstance(plain, dict):
        keys = given if isinstance(given, Mapping) else {}
        tidy = {canonical(key): entry for key, entry in keys.items() if isinstance(key, str)}
        return {key: _retyped(entry, keys.get(key, tidy.get(key))) for key, entry in plain.items()}
    if isinstance(plain, list):
        entries = given if isinstance(given, list | tuple) else [given]
        return [_retyped(entry, entries[k] if k < len(entries) else None) for k, entry in enumerate(plain)]
    if isinstance(plain, float) and isinstance(given, str) and (found := split_quantity(given)) and found[1]:
        with suppress(ValueError):
            if math.isclose(found[0] * units.unit_size(found[1]), plain, rel_tol=1e-13):
                return given
    return plain
