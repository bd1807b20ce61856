"""Refusals that name the field and the cause, in one line."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from hk_client.errors import SpecError


class Invalid(ValueError):
    """A refusal of what lies at the keys and indices `at`, below the field that is being read."""

    def __init__(self, message: str, *at: str | int) -> None:
        super().__init__(message)
        self.at = at


def brief(value: Any) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else value[:59] + "…")
    if value is None or isinstance(value, bool):
        return {None: "nothing", True: "true", False: "false"}[value]
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < 1e30):
        return str(value)
    return "an object" if isinstance(value, Mapping) else f"a {type(value).__name__}"


def canonical(word: str) -> str:
    """Spells Hénon–Heiles as henon_heiles."""
    plain = unicodedata.normalize("NFKC", word).strip().casefold().replace("é", "e")
    return re.sub(r"[-–\s]+", "_", plain)


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    word = canonical(word[:60])
    near = difflib.get_close_matches(word, known, 1) or [k for k in known if len(word) > 2 and word in k]
    return f"did you mean {near[0]!r}?" if near else "choose from " + ", ".join(known[:20])


def problems(error: ValueError) -> list[tuple[tuple[str | int, ...], str]]:
    """Where each fault is, and what it is."""
    if not isinstance(error, ValidationError):
        return [(getattr(error, "at", ()), str(error))]
    found = []
    for line in error.errors(include_url=False):
        cause = line.get("ctx", {}).get("error")
        if isinstance(cause, ValueError):
            found.append(((*line["loc"], *getattr(cause, "at", ())), str(cause)))
        elif line["type"] == "missing":
            found.append((line["loc"], "is required"))
        else:
            wanted = line["msg"].replace("Input should be", "expected").replace("tuple", "list")
            found.append((line["loc"], f"{wanted}, but got {brief(line['input'])}"))
    return found


def refusal(error: ValueError) -> SpecError:
    return listing([(_path(at), message) for at, message in problems(error)[:20]])


def listing(listed: list[tuple[str, str]]) -> SpecError:
    lines = [f"{path}: {message}" if path else message for path, message in listed]
    more = f" (and {len(lines) - 3} more)" if len(lines) > 3 else ""
    return SpecError(" | ".join(lines[:3]) + more, listed)


def _path(at: tuple[str | int, ...]) -> str:
    parts = [
        f"[{key}]" if isinstance(key, int) else "." + (key if re.fullmatch(r"\w{1,64}", key) else brief(key))
        for key in at
    ]
    return "".join(parts).removeprefix(".")
