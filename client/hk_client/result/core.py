"""The Result class."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from hk_client.record import table
from hk_client.record.core import Record

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

    from hk_client.spectrum import Spectrum


class Result(Record):
    """The estimates of a job, with their errors, warnings and provenance.

    `result["q1"]` is a `Series` of NumPy arrays. Numbers are in atomic units if ε = 1.
    """

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.json`, `.npz`, `.nc` or `.csv` file. It appears whole or not at all."""
        from hk_client import export

        export.save(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Result":
        """Read a JSON, NPZ or NetCDF file back to an equal result."""
        from hk_client import export

        return export.load(path, Result)

    def to_xarray(self) -> "xarray.Dataset":
        """The arrays as a dataset, with `trusted` along `time`, and the spec and provenance as attributes."""
        from hk_client.export.netcdf_file import to_dataset

        return to_dataset(self)

    def to_pandas(self, observables: str | Sequence[str] | None = None) -> "pandas.DataFrame":
        """A row for each time, and columns for the curves, their errors and `trusted`, in atomic units.

        Name an observable on a grid to get a row for each time and point.
        """
        from hk_client.export.frame import to_frame

        return to_frame(self, observables)

    def plot(
        self,
        observables: str | Sequence[str] | None = None,
        *,
        normalized: bool = False,
        time: float | str | None = None,
        time_unit: str | None = None,
        energy_unit: str | None = None,
        length_unit: str | None = None,
        ax: "Axes | Iterable[Axes] | None" = None,
    ) -> Any:
        """A matplotlib figure with error bands, or `ax` if that is given. See `hk_client.plot.plot`."""
        from hk_client.plot import plot

        return plot(
            self,
            observables,
            normalized=normalized,
            time=time,
            time_unit=time_unit,
            energy_unit=energy_unit,
            length_unit=length_unit,
            ax=ax,
        )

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
        line_shape: bool = False,
    ) -> "Spectrum":
        """The spectrum of the autocorrelation, or a time-averaged one, with its peaks and error band.

        Correlations of a dipole's components with themselves give an infrared spectrum in km/mol. A job
        with a `band` gives that band against the photon's energy: in cm⁻¹ by default, and also in "nm".

        Args:
            observable: its name, if the result has more than one spectrum.
            window: "gaussian" (the default), "lorentzian", "hann" or "none".
            fwhm: the full width of a Gaussian or Lorentzian line; by default the least that the run resolves.
            unit: of all energies, such as "cm^-1" or "eV". A quantity may also carry its own: "0.1 eV".
            offset: added to every energy.
            energies: the lowest and highest to show, offset included.
            until: the last time to use; by default the end of the trusted range.
            line_shape: leave out a band's factor of ω or ω³.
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
            line_shape=line_shape,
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
