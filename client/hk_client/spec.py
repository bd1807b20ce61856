"""The job spec: what a user asks for, read and checked. Each class takes the keys of its part of a job."""

from hk_client.model.spec import JobSpec, load_spec, parse_spec
from hk_client.model.spec.band import Band
from hk_client.model.spec.controls import Hmc, Sampling, TargetError, Time
from hk_client.model.spec.correlations import Autocorrelation, Correlation
from hk_client.model.spec.force_field import ForceField
from hk_client.model.spec.observables import (
    BeyondPlane,
    Density,
    EnergyGrid,
    FormulaObservable,
    PositionGrid,
    TimeAveragedSpectrum,
    Wavefunction,
)
from hk_client.model.spec.potentials import (
    Expression,
    Harmonic,
    HenonHeiles,
    Monomial,
    Morse,
    PluginPotential,
    Polynomial,
    Quadratic,
)
from hk_client.model.spec.states import Gaussian, GaussianTerm, GroundState, Hermite, Superposition
from hk_client.model.spec.typed import DisplayUnits

__all__ = [
    "Autocorrelation",
    "Band",
    "BeyondPlane",
    "Correlation",
    "Density",
    "DisplayUnits",
    "EnergyGrid",
    "Expression",
    "ForceField",
    "FormulaObservable",
    "Gaussian",
    "GaussianTerm",
    "GroundState",
    "Harmonic",
    "HenonHeiles",
    "Hermite",
    "Hmc",
    "JobSpec",
    "Monomial",
    "Morse",
    "PluginPotential",
    "Polynomial",
    "PositionGrid",
    "Quadratic",
    "Sampling",
    "Superposition",
    "TargetError",
    "Time",
    "TimeAveragedSpectrum",
    "Wavefunction",
    "load_spec",
    "parse_spec",
]
