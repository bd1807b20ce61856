"""The paper's optimal density, ρ ∝ |f₀ O₀[A]|. Each observable A has its own."""

from scipy.linalg import eigvalsh

from hk_client.model.problem import Observable

from ..measures.base import Task
from ..samplers.base import Sampler
from ..samplers.hmc import MarkovChains
from ..samplers.near_pairs import NearPairs
from ..states import Gaussian, Thermal
from ..system import System
from .base import SET_UP, Request, random_stream

_NORM = Observable("norm", "norm")


def optimal(request: Request) -> list[Task]:
    sampling, system, tasks = request.sampling, request.system, []
    for number, (target, served) in enumerate(_groups(request)):
        sampler: Sampler
        if target is _NORM and type(system.state) in (Gaussian, Thermal):
            sampler = NearPairs(system.state)
        else:
            rng = random_stream(sampling, SET_UP, number)
            sampler = MarkovChains(system, target, rng, **sampling.hmc.model_dump())
        task = request._replace(observables=served).task(sampler)
        if task.description.reference and not _weight_has_second_moment(sampler, sampling.reference):
            reason = f"the weight {sampling.reference}/optimal has no second moment. Use another reference"
            task = task._replace(unreliable=reason)
        tasks.append(task)
    return tasks


def _groups(request: Request) -> list[tuple[Observable, list[Observable]]]:
    """The observables that share samples, each set with the one whose optimal density it uses."""
    by_name = {observable.name: observable for observable in request.observables}
    groups: dict[str, tuple[Observable, list[Observable]]] = {}
    for observable in request.observables:
        target = by_name.get(request.sampling.optimal_for or observable.name, _NORM)
        if not _has_own_density(request.system, target):
            target = _NORM
        groups.setdefault("" if target is _NORM else target.name, (target, []))[1].append(observable)
    return list(groups.values())


def _has_own_density(system: System, observable: Observable) -> bool:
    """A sine or cosine draws the optimal density to distant pairs, where the reference has no weight."""
    if observable.kind == "norm" or not system.has_closed_form(observable):
        return False
    terms = (term for node in system.symbols(observable) for term in system.expansion(node).terms)
    return not any(rate.imag for term in terms for rate, _ in term.exponent)


def _weight_has_second_moment(sampler: Sampler, reference: str) -> bool:
    """∫ρ₁²/ρ_opt converges if ρ₁'s precision in v = y − z is more than half of ρ_opt's."""
    if reference == "optimal" or (isinstance(sampler, MarkovChains) and not sampler.coherent):
        return True  # the floor under the overlap bounds the weight
    near = NearPairs(sampler.state)
    own = near.state_precision * (2 if reference == "husimi" else 1)
    return bool(eigvalsh(own, near.state_precision + near.overlap_precision).min() > 0.5 + 1e-9)
