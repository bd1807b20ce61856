"""Labels that tell jobs apart by what differs between their specs."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any

from hk_client.model import units
from hk_client.model.display import ATOMIC, Display, in_unit
from hk_client.record.core import Record

# The keys whose numbers can be shown in a job's own units, even if they were typed without one.
_QUANTITIES = {
    "masses": "mass",
    "time.step": "time",
    "time.end": "time",
    "initial_state.q": "length",
    "initial_state.p": "momentum",
    "initial_state.terms.q": "length",
    "initial_state.terms.p": "momentum",
    "initial_state.temperature": "energy",
    "potential.omega": "energy",
    "potential.center": "length",
    "potential.depth": "energy",
}
# Other keys with a dimension. Beside real units, a bare number would be taken for one in those.
_DIMENSIONAL = re.compile(r"frozen_width|initial_state\.width|potential\.(a|hessian|gradient|offset)$")
# These do not change what the curves should be, so they are named only where nothing else differs.
_MINOR = re.compile(r"sampling\.|time\.output_every|observables")
_NEVER = re.compile(r"name$|display_units")
_MOST_KEYS = 3
_LONGEST_VALUE, _CONTEXT = 40, 12  # characters


def common_display(displays: Sequence[Display | None]) -> Display:
    """For each quantity and key the first unit that a job has. None is a scaled model, which has no units."""
    chosen: dict[str, str] = {}
    typed: dict[str, list[str]] = {}
    for display in displays:
        if display is None:
            return Display()
        chosen = display.chosen() | chosen
        for path, unit in display.typed.items():
            typed.setdefault(path, []).append(unit)
    # A parameter of one name may be a length in one job and an energy in another.
    alike = {path: used[0] for path, used in typed.items() if len({units.measure(u)[1] for u in used}) == 1}
    return Display(**chosen, typed=alike | dict.fromkeys(typed.keys() - alike.keys(), ATOMIC))


def labels_of(results: Sequence[Record], display: Display | None = None) -> list[str]:
    display = display or common_display([result.display if result.time_unit else None for result in results])
    return labels([result.spec for result in results], display)


def labels(specs: Sequence[Mapping[str, Any]], display: Display) -> list[str]:
    """The names if they tell the jobs apart, or else the keys that differ, such as "masses = 2 amu"."""
    names = [str(spec.get("name") or "") for spec in specs]
    if all(names) and len(set(names)) == len(names):
        return names
    if len(specs) == 1:
        return [str(specs[0].get("method", ""))]
    found = [dict(leaves(_without_default_width(spec))) for spec in specs]
    columns = {}
    for path in _telling_paths(found):
        columns[path] = _shortened([_text(path, values.get(path), display) for values in found])
    texts = [describe({path: column[k] for path, column in columns.items()}) for k in range(len(specs))]
    if len(set(names)) > 1:
        texts = [": ".join(filter(None, pair)) for pair in zip(names, texts, strict=True)]
    counts = Counter(texts)
    return [text if text and counts[text] == 1 else f"{text} #{k}".strip() for k, text in enumerate(texts, 1)]


def describe(values: Mapping[str, Any]) -> str:
    """Values by their paths in a spec. A path shrinks to its last part where that is clear."""
    ends = [path.rpartition(".")[2] for path in values]
    parts = []
    for (path, value), end in zip(values.items(), ends, strict=True):
        key = end if ends.count(end) == 1 and end != "kind" else path
        text = f"{value:.10g}" if isinstance(value, float) else getattr(value, "__name__", str(value))
        parts.append(text if path == "method" else f"{key} = {text}")
    return ", ".join(parts)


def _without_default_width(spec: Mapping[str, Any]) -> dict[str, Any]:
    """A frozen width that merely follows the state's is no difference of its own."""
    state = spec.get("initial_state")
    follows = isinstance(state, Mapping) and spec.get("frozen_width") == state.get("width")
    return {key: value for key, value in spec.items() if not (follows and key == "frozen_width")}


def leaves(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """A spec's single values by their paths. A list of one counts as its entry."""
    if isinstance(node, Mapping):
        for key, value in node.items():
            yield from leaves(value, f"{path}.{key}" if path else key)
    elif isinstance(node, list) and len(node) == 1 and not isinstance(node[0], Mapping):
        yield from leaves(node[0], path)
    elif isinstance(node, list):
        for index, value in enumerate(node):
            yield from leaves(value, f"{path}[{index}]")
    elif node is not None and not _NEVER.match(path):
        yield path, node


def _telling_paths(jobs: list[dict[str, Any]]) -> list[str]:
    """A few of the paths that differ. A minor one, or one past the first few, must tell more jobs apart."""

    def distinct(paths: list[str]) -> int:
        return len({json.dumps([found.get(path) for path in paths]) for found in jobs})

    def rank(path: str) -> tuple[bool, bool, bool]:
        return path == "sampling.seed", bool(_MINOR.match(path)), not all(path in found for found in jobs)

    chosen: list[str] = []
    every = dict.fromkeys(path for found in jobs for path in found)
    for path in sorted((path for path in every if distinct([path]) > 1), key=rank):
        if (not any(rank(path)) and len(chosen) < _MOST_KEYS) or distinct([*chosen, path]) > distinct(chosen):
            chosen.append(path)
    return chosen


def _text(path: str, value: Any, display: Display) -> str:
    if not isinstance(value, float):
        return "default" if value is None else " ".join(str(value).split())
    key = re.sub(r"\[\d+\]", "", path)
    if path in display.typed:
        return in_unit(value, display.typed[path], 7)
    if key in _QUANTITIES:
        return display.show(_QUANTITIES[key], value, 7)
    return in_unit(value, ATOMIC if display.chosen() and _DIMENSIONAL.match(key) else "", 7)


def _shortened(texts: list[str]) -> list[str]:
    """Of long formulas, the part where they differ, with a few characters before it."""
    if max(map(len, texts)) <= _LONGEST_VALUE:
        return texts
    shared = len(list(takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))))
    start = max(0, shared - _CONTEXT)
    stop = start + _LONGEST_VALUE
    return ["…" * (start > 0) + text[start:stop] + "…" * (len(text) > stop) for text in texts]
