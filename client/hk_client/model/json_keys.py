"""JSON readers keep the last of two equal keys, which hides a slip."""

from __future__ import annotations

from typing import Any


def without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An `object_pairs_hook` for `json.loads` that raises ValueError at a repeated key."""
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise ValueError(f"the key {key[:60]!r} is given twice in one object")
        members[key] = value
    return members
