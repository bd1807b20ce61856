"""Results as JSON: the document that the service sends."""

import json
from pathlib import Path
from typing import Any

from hk_client.result import Result


def write(result: Result, path: Path) -> None:
    path.write_text(json.dumps(result.to_dict(), allow_nan=False) + "\n", encoding="utf-8")


def read(path: Path) -> Any:
    # Given bytes, json finds a byte-order mark or UTF-16, as a redirect in PowerShell leaves them.
    return json.loads(path.read_bytes(), object_pairs_hook=_without_duplicates)


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise ValueError(f"the key {key!r} appears twice")
        members[key] = value
    return members
