"""Which sets of samples a job needs, and the sampler and measure of each."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh

from hk_client.problem import Observable
from hk_client.spec import JobSpec

from .measures.autocorrelation import Autocorrelation
from .measures.base import Measure
from .measures.classical import Classical
from .measures.expectations import Expectations
from .measures.time_averaged import TakenBack, TimeAveraged
from .measures.wavefunction import Wavefunction
from .pilot import choose
from .propagation.propagator import Tick
from .samplers.base import Sampler
from .samplers.flow_adapted import FlowAdapted, spread_steps
from .samplers.hmc import Hamiltonian
from .samplers.husimi import Husimi
from .samplers.near_pairs import NearPairs
from .samplers.wigner import Wigner
from .states import Gaussian
from .system import System

_NORM = Observable("norm", "norm")
_SET_UP, BATCH = 0, 1
_INFINITE_HUSIMI = "Husimi sampling has an infinite variance. Use the density auto or sqrt_husimi"


class Task(NamedTuple):
    sampler: Sampler
    measure: Measure


def random_stream(spec: JobSpec, *key: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64DXSM(np.random.SeedSequence(spec.sampling.seed, spawn_key=key)))


def plan(spec: JobSpec, system: System, tick: Tick) -> list[Task]:
    observables = system.problem.observables
    if spec.method == "wigner":
        return [Task(Wigner(system.state, "wigner"), Classical(system, observables))]
    tasks, paired = [], []
    for observable in observables:
        if observable.kind == "autocorrelation":
            tasks.append(_autocorrelation(spec, system, observable))
        elif observable.kind == "wavefunction":
            tasks.append(
                Task(_single_sampler(spec, system, "sqrt_husimi"), Wavefunction(system, [observable]))
            )
        elif observable.kind == "time_averaged_spectrum":
            tasks.append(Task(TakenBack(system), TimeAveraged(system, [observable])))
        else:
            paired.append(observable)
    for number, (target, served) in enumerate(_groups(spec, system, paired)):
        rng = random_stream(spec, _SET_UP, number)
        if spec.sampling.density == "auto":
            task = Task(*choose(system, served, rng, tick, plain=spec.sampling.estimator == "weighted"))
        else:
            task = Task(_pair_sampler(spec, system, target, rng), Expectations(system, served))
        _set_estimator(spec, task.sampler)
        tasks.append(task)
    return tasks


def _groups(
    spec: JobSpec, system: System, paired: list[Observable]
) -> list[tuple[Observable, list[Observable]]]:
    """The observables that share samples, each set with the one whose optimal density it would use."""
    by_name = {observable.name: observable for observable in paired}
    groups: dict[str, tuple[Observable, list[Observable]]] = {}
    for observable in paired:
        target = by_name.get(spec.sampling.optimal_for or observable.name, _NORM)
        if spec.sampling.density != "optimal" or not _has_own_density(system, target):
            target = _NORM
        groups.setdefault("" if target is _NORM else target.name, (target, []))[1].append(observable)
    return list(groups.values())


def _has_own_density(system: System, observable: Observable) -> bool:
    """A sine or cosine draws the optimal density to distant pairs, where the reference has no weight."""
    if observable.kind == "norm" or not system.has_closed_form(observable):
        return False
    terms = (term for node in system.symbols(observable) for term in system.expansion(node).terms)
    return not any(rate.imag for term in terms for rate, _ in term.exponent)


def _autocorrelation(spec: JobSpec, system: System, observable: Observable) -> Task:
    sampler, measure = _single_sampler(spec, system, "husimi"), Autocorrelation(system, [observable])
    if sampler.description["density"] == "husimi":
        # E|h|² is the mean of |R|² over the trajectories that end in the packet. Few samples do, so the
        # mean over those that start there stands in, and its tail is the one to watch.
        measure.lead, sampler.description["tail_of"] = measure.size, "prefactor"
    return Task(sampler, measure)


def _single_sampler(spec: JobSpec, system: System, default: str) -> Sampler:
    density = spec.sampling.density if spec.sampling.density in ("husimi", "sqrt_husimi") else default
    sampler = Husimi(system.state, density, sides=1)
    if spec.sampling.estimator == "weighted" or not sampler.normalized:
        sampler.reference = Husimi(system.state, "husimi", sides=1).log_density
        sampler.description |= {"estimator": "weighted", "reference": "husimi"}
    if density == "husimi" != default:
        sampler.description["unreliable"] = _INFINITE_HUSIMI
    return sampler


def _pair_sampler(spec: JobSpec, system: System, target: Observable, rng: np.random.Generator) -> Sampler:
    options, state = spec.sampling, system.state
    if options.density == "flow_adapted":
        return FlowAdapted(system, spread_steps(system))
    if options.density != "optimal":
        return Husimi(state, options.density, sides=2)
    if target is _NORM and type(state) is Gaussian:
        return NearPairs(state)
    return Hamiltonian(system, target, rng, **options.hmc.model_dump())


def _set_estimator(spec: JobSpec, sampler: Sampler) -> None:
    options, state = spec.sampling, sampler.state
    if options.estimator == "weighted" or not sampler.normalized:
        if options.reference == "optimal":
            sampler.reference = NearPairs(state).log_density
        else:
            sampler.reference = Husimi(state, options.reference, sides=2).log_density
        sampler.description |= {"estimator": "weighted", "reference": options.reference}
        if options.density == "optimal" and not _weight_has_second_moment(sampler, options.reference):
            sampler.description["unreliable"] = (
                f"the weight {options.reference}/optimal has no second moment. Use another reference"
            )
    if options.density == "husimi":
        sampler.description["unreliable"] = _INFINITE_HUSIMI


def _weight_has_second_moment(sampler: Sampler, reference: str) -> bool:
    """∫ρ₁²/ρ_opt converges if ρ₁'s precision in v = y − z is more than half of ρ_opt's."""
    if reference == "optimal" or (isinstance(sampler, Hamiltonian) and not sampler.coherent):
        return True  # the floor under the overlap bounds the weight
    near = NearPairs(sampler.state)
    own = near.state_precision * (2 if reference == "husimi" else 1)
    return bool(eigvalsh(own, near.state_precision + near.overlap_precision).min() > 0.5 + 1e-9)
