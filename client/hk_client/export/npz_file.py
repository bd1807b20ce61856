"""Results as NumPy's zip of arrays, without pickles."""

from pathlib import Path
from typing import Any

import numpy as np

from hk_client.errors import ResultError
from hk_client.export import arrays
from hk_client.record.core import Record


def write(result: Record, path: Path) -> None:
    variables, header = arrays.split(result)
    contents: dict[str, Any] = {name: variable.numbers for name, variable in variables.items()}
    contents |= {"trusted": result.trusted, arrays.HEADER: np.array(header)}
    with path.open("wb") as file:
        np.savez_compressed(file, **contents)


def read(path: Path) -> Any:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        if arrays.HEADER not in archive:
            raise ResultError(f"not a result: it has no array {arrays.HEADER!r}")
        return arrays.join(str(archive[arrays.HEADER]), archive.__getitem__)
