"""Results as JSON: the document that the service sends."""

import json
from pathlib import Path
from typing import Any

from hk_client.model.json_keys import without_duplicates
from hk_client.record.core import Record


def write(result: Record, path: Path) -> None:
    path.write_text(json.dumps(result.to_dict(), allow_nan=False) + "\n", encoding="utf-8")


def read(path: Path) -> Any:
    # Given bytes, json finds a byte-order mark or UTF-16, as a redirect in PowerShell leaves them.
    return json.loads(path.read_bytes(), object_pairs_hook=without_duplicates)
