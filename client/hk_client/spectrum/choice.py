"""Which of a result's observables its spectrum is made from."""

from hk_client.errors import ResultError
from hk_client.model.spec import load_spec
from hk_client.record.core import Record
from hk_client.record.series import Series
from hk_client.spectrum.infrared import is_dipole


def choose(result: Record, name: str | None) -> tuple[list[Series], bool]:
    """The observable, or all components of a dipole; and whether they are a dipole's."""
    if not result.names:
        raise ResultError("there is no spectrum: no samples yet")
    correlations = _correlations(result)
    timed = [key for key in result if result[key].is_complex and result[key].dims == ("time",)]
    averaged = [key for key in result if result[key].dims == ("energy",)]
    dipoles = [key for key in timed if correlations.get(key)]
    suitable = [key for key in timed if key not in correlations] + averaged + dipoles
    if name in correlations and name not in dipoles:
        raise ResultError(f"{name!r} gives no spectrum: its `a` and `b` must be one function of q, a dipole")
    if not suitable:
        raise ResultError(
            "a spectrum needs the observable autocorrelation or time_averaged_spectrum in the job, or a "
            "correlation whose `a` and `b` are the same dipole"
        )
    if name is not None and name not in suitable:
        raise ResultError(f"{name!r} gives no spectrum; choose from {', '.join(suitable)}")
    if name is None and suitable[0] in dipoles:
        return [result[key] for key in dipoles], True
    return [result[name or suitable[0]]], name in dipoles


def _correlations(result: Record) -> dict[str, bool]:
    """The observables Tr[ρ A B(t)], each with whether it is a dipole's."""
    listed = result.spec.get("observables", ())
    if not any(isinstance(entry, dict) and "b" in entry for entry in listed):
        return {}
    observables = load_spec(result.spec).problem().observables
    return {o.name: is_dipole(o) for o in observables if o.kind_of_b is not None}
