"""The spec of a band, with a step and a length that suit its frequencies and its line width."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hk_client.errors import MoleculeError
from hk_client.model import kinds, units
from hk_client.model.bands import band_range
from hk_client.model.problem import Array, Problem
from hk_client.model.spec import load_spec
from hk_client.molecules.bands.quantities import in_wavenumbers
from hk_client.molecules.bands.transition import Transition
from hk_client.molecules.field import ACCEPTED_LOSS
from hk_client.spectrum import windows

_FEMTOSECOND = units.unit_size("fs")
_MARGIN = 5  # line widths, on either side of the band
# A rate is read from the far wing, many orders below the band, where a window that is cut off would ring.
_LAST_WEIGHT_FOR_RATES = 1e-14
# The fourth-order step h gets a frequency wrong by this times ω⁵h⁴. All modes together may move a line by
# the share of its width below, and none may turn by more than the angle.
_DISPERSION, _LINE_SHARE, _LARGEST_ANGLE = 9.3e-4, 0.004, 0.6
_SAMPLES = 16384


@dataclass(frozen=True)
class Request:
    """The options of `vibronic`, in atomic units."""

    emission: bool
    origin: float | None
    temperature: float
    fwhm: float
    window: str
    herzberg_teller: bool
    rates: bool
    method: str | None


def band_job(
    transition: Transition, potential: dict[str, Any], masses: Array, request: Request, notes: tuple[str, ...]
) -> dict[str, Any]:
    """`masses` are those of the potential's coordinates, which are the transition's over √m."""
    roots, omega = np.sqrt(masses), np.abs(transition.final_omega)
    state: dict[str, Any] = {
        "q": (transition.start / roots).tolist(),
        "width": _tidy(transition.width * np.outer(roots, roots)),
    }
    if request.temperature:
        state["temperature"] = f"{request.temperature / units.unit_size('K'):.12g} K"
    observables, band = _observables(transition, roots, request)
    job: dict[str, Any] = {
        "name": transition.name[:200],
        "method": "thawed",
        "potential": potential,
        "initial_state": {"kind": "gaussian", **state},
        # With the final modes' own widths, Herman–Kluk's prefactor is 1 in size and couples no modes.
        "frozen_width": (masses * omega).tolist(),
        "observables": observables,
        "time": {"step": "1 fs", "end": 0},
        "sampling": {"samples": _SAMPLES},
        "band": band
        | {
            "zero_line": in_wavenumbers(transition.zero_line),
            "origin": request.origin and in_wavenumbers(request.origin),
            "emission": request.emission,
            "fwhm": in_wavenumbers(request.fwhm),
            "window": request.window,
            "notes": list(notes),
        },
    }
    job["time"] = _time(load_spec(job).problem(), transition, request)
    if potential["kind"] == "force_field":
        job["sampling"]["accept_loss"] = ACCEPTED_LOSS
    else:
        job["masses"] = 1  # The coordinates are mass-weighted.
    harmonic = potential["kind"] in ("harmonic", "quadratic")
    if not harmonic and len(omega) <= kinds.METHODS["herman_kluk"].max_dimension:
        job["method"] = "herman_kluk"
    return job | {"method": request.method or job["method"]}


def _tidy(width: Array) -> Any:
    """A diagonal matrix as its diagonal."""
    off = np.abs(width - np.diag(width.diagonal())).max()
    return (width if off > 1e-13 * width.max() else width.diagonal()).tolist()


def _observables(transition: Transition, roots: Array, request: Request) -> tuple[list[Any], dict[str, Any]]:
    """With them, the keys of `band` that name them."""
    observables: list[Any] = ["autocorrelation"]
    band: dict[str, Any] = {}
    dipole, slopes = transition.dipole, transition.dipole_slopes
    if request.herzberg_teller:
        if dipole is None or slopes is None:
            raise MoleculeError(
                "a Herzberg–Teller band needs the transition dipole's derivatives, and neither state holds "
                "them; give them with the option dipole"
            )
        band = {"dipole": [], "dipole_scale": 1.0}
        for axis, value, slope in zip("xyz", dipole, slopes.T, strict=True):
            if value or slope.any():
                band["dipole"].append(name := f"dipole_{axis}")
                parameters = {
                    "mu": float(value - slope @ transition.start),
                    "slope": (slope * roots).tolist(),
                }
                observables.append(_with_operator(name, "mu + sum(j=1..D, slope[j]*q[j])", parameters))
        if not band["dipole"]:
            raise MoleculeError("the transition dipole and all its derivatives are zero, so there is no band")
    elif dipole is not None:
        band["dipole_scale"] = float(dipole @ dipole)
    if request.rates and transition.coupling is not None:
        band["coupling"], parameters = "coupling", {"tau": (transition.coupling / roots).tolist()}
        observables.append(_with_operator("coupling", "sum(j=1..D, tau[j]*p[j])", parameters))
    return observables, band


def _with_operator(name: str, operator: str, parameters: dict[str, Any]) -> dict[str, Any]:
    return {"kind": "autocorrelation", "name": name, "operator": operator, "parameters": parameters}


def _time(problem: Problem, transition: Transition, request: Request) -> dict[str, Any]:
    """Outputs Δt apart repeat the spectrum every 2π/Δt. They come at round times, and at most 1 fs apart."""
    low, high = band_range(problem, transition.zero_line) or (0.0, 0.0)
    span, last = high - low + 2 * _MARGIN * request.fwhm, windows.LAST_WEIGHT
    if request.rates and transition.coupling is not None and request.origin:
        # The initial state's energy lies in the wing. The next image of the band must be far beyond it.
        wing = transition.zero_line + request.origin - low
        span, last = (
            max(span, wing) + wing * (1 if request.window == "gaussian" else 3),
            _LAST_WEIGHT_FOR_RATES,
        )
    longest = min(2 * math.pi / span / _FEMTOSECOND, 1.0)
    decade = 10.0 ** math.floor(math.log10(longest))
    spacing = _FEMTOSECOND * decade * max(k for k in (1, 2, 2.5, 5) if k * decade <= longest)
    omega = np.abs(transition.final_omega)
    quanta = 0.5 + omega * transition.start**2 / 2 + request.temperature / omega
    step = min(
        _LARGEST_ANGLE / omega.max(), (_LINE_SHARE * request.fwhm / (_DISPERSION * quanta @ omega**5)) ** 0.25
    )
    every = math.ceil(spacing / step)
    outputs = math.ceil(windows.time_for_width(request.fwhm, request.window, last) / spacing)
    return {
        "step": f"{spacing / every / _FEMTOSECOND:.15g} fs",
        "end": f"{outputs * spacing / _FEMTOSECOND:.15g} fs",
        "output_every": every,
        "integrator": "fourth_order",
    }
