"""What makes a job's autocorrelation a vibronic band. It changes no number that the engine computes."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from hk_client.model import units
from hk_client.model.problem import Problem
from hk_client.model.spec.fields import Label, Model, listed, positive, read_label, signed, word
from hk_client.model.spec.messages import Invalid, brief

_Energy = Annotated[float, BeforeValidator(positive(units.ENERGY))]


class Band(Model):
    """A line at the job's energy E has the photon energy origin ± (E − zero_line), with − for emission."""

    zero_line: Annotated[float, BeforeValidator(signed(units.ENERGY))]
    """The job's energy at the 0–0 line: the final state's harmonic zero-point level."""
    origin: _Energy | None = None
    """The photon energy of the 0–0 line. Without it, energies are counted from that line."""
    emission: bool = False
    fwhm: _Energy | None = None
    """The lines' width, unless the spectrum is asked for with another."""
    window: Annotated[Literal["gaussian", "lorentzian"], word("gaussian", "lorentzian")] = "gaussian"
    dipole: Annotated[tuple[str, ...], BeforeValidator(listed(read_label))] = ("autocorrelation",)
    """The autocorrelations that add up to the band: one for each component of the transition dipole."""
    dipole_scale: Annotated[float, BeforeValidator(positive(or_zero=True))] | None = None
    """What turns their sum into the squared dipole in atomic units, for the radiative rate."""
    coupling: Label | None = None
    """The autocorrelation of the nonadiabatic coupling, for the rate of internal conversion."""
    notes: Annotated[tuple[Annotated[str, Field(max_length=1000)], ...], Field(max_length=20)] = ()
    """Doubts about the model, which the band repeats as warnings."""

    def check(self, problem: Problem) -> None:
        if problem.epsilon != 1 or problem.state.kind != "gaussian":
            raise Invalid("needs a Gaussian initial state and epsilon = 1")
        known = [observable.name for observable in problem.observables if observable.traits.overlap]
        for key, name in [*(("dipole", name) for name in self.dipole), ("coupling", self.coupling)]:
            if name is not None and name not in known:
                raise Invalid(f"{brief(name)} is not among the job's autocorrelations", key)
