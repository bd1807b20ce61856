"""All the faults of a spec at once.

A check stops where it cannot go on: no formula is read while a number is wrong. So each faulty part is
replaced by a sound stand-in, and the rest is checked again.
"""

import re
from contextlib import suppress
from typing import Any

from hk_client.errors import SpecError
from hk_client.model.spec.fields import tidy_keys
from hk_client.model.spec.job import JobSpec
from hk_client.model.spec.messages import listing

_MOST_ROUNDS = 8


def with_all_faults(error: SpecError, document: Any) -> SpecError:
    """The refusal of a document, with the faults that the first ones hid."""
    found, problems = list(error.problems), error.problems
    replaced: set[str] = set()
    for _ in range(_MOST_ROUNDS):
        try:
            before = tidy_keys(document)
        except ValueError:
            break
        document = dict(before)
        for field, message in problems:
            with suppress(ValueError, LookupError, TypeError):  # a part too broken to stand in for
                replaced |= _replace(document, field, unknown=message.startswith("unknown key"))
        if document == before:
            break
        try:
            JobSpec.model_validate(document)
            break
        except SpecError as later:
            problems = later.problems
        for field, message in problems:
            blames_stand_in = any(re.search(rf"\b{re.escape(word)}\b", message) for word in replaced)
            if not blames_stand_in and field not in dict(found):
                found.append((field, message))
    return listing(found) if len(found) > len(error.problems) else error


def _replace(document: dict[str, Any], field: str, *, unknown: bool) -> set[str]:
    """Stand in for the part that holds `field`. Gives the words by which later messages would blame that."""
    key, *rest = re.findall(r"[^.\[\]]+", field)
    if unknown and len(rest) == 1 and key != "observables":
        document[key] = {name: value for name, value in tidy_keys(document[key]).items() if name != rest[0]}
        # A misspelt key is then missing too, which is no fault of its own.
        return {"required"}
    if key == "time":
        document[key] = {"step": 1, "end": 1}
    elif key == "observables" and rest and isinstance(document[key], list):
        document[key] = list(document[key])
        document[key][int(rest[0])] = {"name": f"stand-in {rest[0]}", "formula": "q1"}
    elif key == "potential" and rest == ["formula"]:
        document[key] = tidy_keys(document[key]) | {"formula": "sum(j=1..D, q[j]^2)"}
    elif key == "potential":
        document[key] = {"kind": "harmonic", "omega": 1}
        return {key, "unknown name"}  # observables may use its parameters
    elif key == "initial_state":
        document[key] = {"q": [0] * len(tidy_keys(document[key])["q"])}
    else:
        del document[key]
    return {key, "required"} if unknown else {key}
