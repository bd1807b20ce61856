"""The Result class."""

import copy
import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hk_client.result import document, table
from hk_client.result.document import Floats
from hk_client.result.series import Series

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

    from hk_client.spectrum import Spectrum


class Result:
    """The estimates of a job, with their errors, warnings and provenance.

    `result["q1"]` is a `Series` of NumPy arrays. Numbers are in atomic units if ε = 1.
    """

    def __init__(self, data: dict[str, Any]) -> None:
        document.check(data)
        self._data = copy.deepcopy(data)
        self.state: str = data["state"]
        self.samples: int = data["samples"]
        self.times: Floats = document.to_array(data["times"])
        self.time_unit: str = data.get("time_unit", "")
        self.trusted_until: float | None = data["trusted_until"]
        self.target_met: bool | None = data.get("target_met")
        self.warnings: list[str] = list(data["warnings"])
        self.diagnostics: dict[str, Any] = copy.deepcopy(data.get("diagnostics", {}))
        self.spec: dict[str, Any] = copy.deepcopy(data.get("spec", {}))
        self.provenance: dict[str, Any] = copy.deepcopy(data.get("provenance", {}))
        self._series = {
            name: Series(name, entry, self.times, self.time_unit)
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
        return isinstance(other, Result) and self._data == other._data

    def to_dict(self) -> dict[str, Any]:
        """A copy of the result as strict JSON, in the layout that the service sends."""
        return copy.deepcopy(self._data)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.json`, `.npz`, `.nc` or `.csv` file. It appears whole or not at all."""
        from hk_client import export

        export.save(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Result":
        """Read a JSON, NPZ or NetCDF file back to an equal result."""
        from hk_client import export

        return export.load(path)

    def to_xarray(self) -> "xarray.Dataset":
        """The arrays as a dataset, with `trusted` along `time`, and the spec and provenance as attributes."""
        from hk_client.export.netcdf_file import to_dataset

        return to_dataset(self)

    def plot(
        self,
        observables: str | Sequence[str] | None = None,
        *,
        normalized: bool = False,
        time: float | None = None,
        time_unit: str | None = None,
    ) -> "Figure":
        """A matplotlib figure with error bands. See `hk_client.plot.plot`, which also overlays results."""
        from hk_client.plot import plot

        return plot(self, observables, normalized=normalized, time=time, time_unit=time_unit)

    def spectrum(
        self,
        observable: str | None = None,
        *,
        window: str | None = None,
        fwhm: float | str | None = None,
        unit: str | None = None,
        offset: float | str = 0.0,
        energies: tuple[float | str, float | str] | None = None,
        until: float | str | None = None,
    ) -> "Spectrum":
        """The spectrum of the autocorrelation, or a time-averaged one, with its peaks and error band.

        Args:
            observable: its name, if the result has more than one spectrum.
            window: "gaussian" (the default), "lorentzian", "hann" or "none".
            fwhm: the full width of a Gaussian or Lorentzian line; by default the least that the run resolves.
            unit: of all energies, such as "cm^-1" or "eV". A quantity may also carry its own: "0.1 eV".
            offset: added to every energy.
            energies: the lowest and highest to show, offset included.
            until: the last time to use; by default the end of the trusted range.
        """
        from hk_client.spectrum.build import build_spectrum

        return build_spectrum(
            self,
            observable,
            window=window,
            fwhm=fwhm,
            unit=unit,
            offset=offset,
            energies=energies,
            until=until,
        )

    def table(self) -> str:
        """Values and errors at a few times, the trusted range and the warnings."""
        return table.as_text(self)

    def __str__(self) -> str:
        return self.table()

    def __repr__(self) -> str:
        names = ", ".join(self.names[:8]) + (", …" if len(self.names) > 8 else "")
        facts = [table.headline(self), f"{len(self.times)} times", names, table.trust(self).lower()[:-1]]
        facts += [f"warnings: {len(self.warnings)}"] if self.warnings else []
        return table.printable(f"<Result {'; '.join(filter(None, facts))}>")

    def _repr_html_(self) -> str:
        return table.as_html(self)
