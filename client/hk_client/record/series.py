"""One observable of a result."""

import copy
from typing import Any

from numpy.typing import NDArray

from hk_client.statistics.document import ARRAY_FIELDS, Floats, to_array
from hk_client.statistics.groups import read_deviations


class Series:
    """The estimate of one observable at every output time, or every point of its grid.

    The fields are read-only arrays with the axes `dims`, and NaN where a number is undefined:

    - `value`: the estimate. A complex one also has `real` and `imag`.
    - `stderr`: its standard error; for a complex value, sqrt(stderr(real)² + stderr(imag)²).
    - `step_error`: the estimated error from the time step, which `stderr` leaves out.
    - `variance`: the variance of the complex integrand.
    - `normalized`, `normalized_stderr`: ⟨A⟩/⟨Id⟩ from the same samples.

    `fields` lists those that this observable has.
    """

    def __init__(
        self, name: str, entry: dict[str, Any], times: Floats, time_unit: str, length_unit: str = "bohr"
    ) -> None:
        self.name = name
        self.unit: str = entry.get("unit", "")
        self.dims: tuple[str, ...] = tuple(entry["dims"])
        self.axes: dict[str, Floats] = {
            dim: times if dim == "time" else to_array(entry["axes"][dim]) for dim in self.dims
        }
        # A scaled model (ε ≠ 1) has no unit of time, and none of length or energy either.
        units = {"time": time_unit, "energy": "hartree"}
        self.axis_units: dict[str, str] = {
            dim: time_unit and units.get(dim, length_unit) for dim in self.dims
        }
        self._entry = entry
        self._arrays = {field: to_array(entry[field]) for field in ARRAY_FIELDS if field in entry}
        self.fields: tuple[str, ...] = tuple(self._arrays)

    @property
    def is_complex(self) -> bool:
        return "real" in self._arrays

    @property
    def value(self) -> NDArray[Any]:
        return self.real + 1j * self.imag if self.is_complex else self._arrays["value"]

    @property
    def sampling(self) -> dict[str, Any]:
        """How the observable was sampled: density, estimator and so on."""
        return copy.deepcopy(self._entry.get("sampling") or {})

    @property
    def deviations(self) -> NDArray[Any] | None:
        """[group, point]: how independent groups of samples differ from `value`, if it gives a spectrum.

        A linear function L of the curve has the variance Σ |L(deviation)|². None if there are no groups.
        """
        found = read_deviations(self._entry, self.stderr.size, f"observables.{self.name}")
        return found if found is None or self.is_complex else found.real

    @property
    def convergence(self) -> dict[str, Floats]:
        """`value` and `stderr` at some `times`, after growing numbers of `samples`. May be empty."""
        return {key: to_array(numbers) for key, numbers in (self._entry.get("convergence") or {}).items()}

    def __getattr__(self, field: str) -> Floats:
        if field.startswith("_"):  # copy and pickle ask before __init__ has run
            raise AttributeError(field)
        if field not in self._arrays:
            raise AttributeError(f"{self.name!r} has no {field!r}; it has {', '.join(self.fields)}")
        return self._arrays[field]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.fields]

    def __repr__(self) -> str:
        shape = ", ".join(f"{dim}: {len(axis)}" for dim, axis in self.axes.items())
        unit = f" [{self.unit}]" if self.unit else ""
        return f"<Series {self.name!r}{unit} ({shape}) with {', '.join(self.fields)}>"
