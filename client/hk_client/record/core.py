"""The numbers of a result, without the means to save, draw or transform them."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hk_client.model.display import Display
from hk_client.record.series import Series
from hk_client.statistics import document
from hk_client.statistics.document import Floats


def _length_unit(spec: dict[str, Any]) -> str:
    """A force field's own coordinates are dimensionless or mass-weighted."""
    potential = spec.get("potential")
    own = (
        isinstance(potential, dict)
        and "coordinates" in potential
        and potential.get("coordinate_unit") != "au"
    )
    return "" if own else "bohr"


def _copy(data: Any) -> Any:
    """A deep copy of JSON data. `copy.deepcopy` is slow, since it notes down each number that it meets."""
    if isinstance(data, dict):
        return {key: _copy(value) for key, value in data.items()}
    if isinstance(data, list):
        return [entry if type(entry) is float else _copy(entry) for entry in data]
    return copy.deepcopy(data) if isinstance(data, tuple) else data


class Record:
    """A checked result document as arrays. Users meet it as `Result`."""

    def __init__(self, data: dict[str, Any]) -> None:
        document.check(data)
        self._data = _copy(data)
        self.state: str = data["state"]
        self.samples: int = data["samples"]
        self.times: Floats = document.to_array(data["times"])
        self.time_unit: str = data.get("time_unit", "")
        self.display: Display = Display.of(data.get("display_units", {})).with_typed(
            data.get("provenance", {}).get("typed_units")
        )
        self.scales: dict[str, Any] = _copy(data.get("scales", {}))
        self.trusted_until: float | None = data["trusted_until"]
        self.target_met: bool | None = data.get("target_met")
        # `text`, `level` and `largest`; None without samples, and in files of the first release.
        self.verdict: dict[str, Any] | None = _copy(data.get("verdict"))
        self.warnings: list[str] = list(data["warnings"])
        self.diagnostics: dict[str, Any] = _copy(data.get("diagnostics", {}))
        self.spec: dict[str, Any] = _copy(data.get("spec", {}))
        self.provenance: dict[str, Any] = _copy(data.get("provenance", {}))
        self._series = {
            name: Series(name, entry, self.times, self.time_unit, _length_unit(self.spec))
            for name, entry in self._data["observables"].items()
        }

    @property
    def name(self) -> str:
        """The job's label, or an empty string."""
        return str(self.spec.get("name") or "")

    @property
    def names(self) -> list[str]:
        """The names of the observables."""
        return list(self._series)

    @property
    def trusted(self) -> NDArray[np.bool_]:
        """For each of `times`, whether the estimates and their errors can be relied on."""
        return self.times <= (-np.inf if self.trusted_until is None else self.trusted_until)

    def __getitem__(self, name: str) -> Series:
        if name not in self._series:
            known = ", ".join(self._series) or "no samples yet"
            raise KeyError(f"no observable {name!r}; this result has {known}")
        return self._series[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __contains__(self, name: object) -> bool:
        return name in self._series

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._data == other._data

    def to_dict(self) -> dict[str, Any]:
        """A copy of the result as strict JSON, in the layout that the service sends."""
        return _copy(self._data)
