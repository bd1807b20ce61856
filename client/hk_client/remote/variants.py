"""Many specs from one: over a grid of parameters, or over the methods."""

import copy
import itertools
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from hk_client.errors import SpecError
from hk_client.model.kinds import METHODS
from hk_client.model.spec import JobSpec, load_spec
from hk_client.remote.typed_units import as_typed, with_text

SpecLike = JobSpec | Mapping[str, Any] | str | os.PathLike[str]

_PATH = re.compile(r"\w+(\[\d+\])*(\.\w+(\[\d+\])*)*")


def _assign(document: dict[str, Any], path: str, value: Any) -> None:
    nowhere = SpecError(f"{path}: the spec has no such place", [(path, "the spec has no such place")])
    if not _PATH.fullmatch(path):
        raise nowhere
    *steps, last = [int(index) if index else key for key, index in re.findall(r"(\w+)|\[(\d+)\]", path)]
    node: Any = document
    try:
        for step in steps:
            if isinstance(node, dict) and node.get(step) is None:
                node[step] = {}
            node = node[step]
        node[last] = copy.deepcopy(value)
    except (IndexError, TypeError):
        raise nowhere from None


def listed(grid: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    for path, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise SpecError(f"{path}: give a list of values to sweep", [(path, "give a list of values")])
    return {path: list(values) for path, values in grid.items()}


def over_grid(spec: JobSpec, grid: Mapping[str, list[Any]]) -> list[tuple[dict[str, Any], JobSpec]]:
    """A checked spec for each combination of the values. The keys are paths such as "initial_state.q[0]"."""
    variants = []
    for combination in itertools.product(*grid.values()):
        parameters = dict(zip(grid, combination, strict=True))
        document, typed = spec.document(), as_typed(spec)
        for path, value in parameters.items():
            _assign(document, path, value)
            _assign(typed, path, value)
        variants.append((parameters, with_text(load_spec(document), typed)))
    return variants


def _with_method(spec: JobSpec, method: str, notes: list[str]) -> JobSpec | None:
    """Drop what the method cannot give until the spec is valid."""
    document: dict[str, Any] = spec.document() | {"method": method}
    dropped: list[str] = []
    observables, sampling = document["observables"], document["sampling"]
    while True:
        try:
            variant = load_spec(document)
        except SpecError as error:
            field, cause = error.problems[0]
        else:
            notes.extend(dropped)
            return with_text(variant, as_typed(spec))
        if (place := re.match(r"observables\[(\d+)\]", field)) and len(observables) > 1:
            entry = observables.pop(int(place[1]))
            dropped.append(
                f"{method} leaves out {entry if isinstance(entry, str) else entry['name']}: {cause}"
            )
        elif (key := re.match(r"sampling\.(target_error|optimal_for)", field)) and sampling.pop(key[1], None):
            dropped.append(f"{method} leaves out {key[0]}, which names an observable that it cannot give")
        else:
            notes.append(f"{method} does not apply: {cause}")
            return None


def over_methods(spec: JobSpec) -> tuple[dict[str, JobSpec], list[str]]:
    """The spec for each method that applies, and a note on everything that was left out."""
    spec = spec.resolved()
    notes: list[str] = []
    return {method: found for method in METHODS if (found := _with_method(spec, method, notes))}, notes
