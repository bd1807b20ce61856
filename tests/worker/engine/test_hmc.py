import numpy as np
import pytest
from scipy.linalg import block_diag

from hk_client.model.spec import load_spec
from hk_worker.engine.samplers.hmc import MarkovChains
from hk_worker.engine.system import System
from tests.worker.engine.running import assert_within, run

EPSILON, WIDTH = 0.3, np.array([[1.4, 0.4], [0.4, 0.9]])
GAUSSIAN = {"kind": "gaussian", "q": [0.5, -0.2], "p": [0.1, 0.3], "width": WIDTH.tolist()}
STATES = {
    "gaussian": GAUSSIAN,
    "hermite": GAUSSIAN | {"kind": "hermite", "width": [1.0, 2.0], "quanta": [2, 1]},
    "superposition": {
        "kind": "superposition",
        "width": WIDTH.tolist(),
        "terms": [
            {"coefficient": [1, 0], "q": [1, 0], "p": [0, 0]},
            {"coefficient": [0, 1], "q": [0, 0], "p": [1, 0]},
        ],
    },
}


def job(observable, state=GAUSSIAN, **sampling):
    return {
        "epsilon": EPSILON,
        "potential": {"kind": "henon_heiles", "sigma": 0.2},
        "initial_state": state,
        "observables": [observable],
        "time": {"step": 0.1, "end": 0},
        "sampling": {"density": "optimal", "seed": 1, "samples": 2**15, **sampling},
    }


def sampler(observable, state=GAUSSIAN, **settings):
    system = System(load_spec(job(observable, state)).resolved().problem())
    return MarkovChains(system, system.problem.observables[0], np.random.default_rng(0), **settings)


@pytest.mark.parametrize("settings", [{}, {"step": 1.8, "length": 2, "mass": 4.0}])
def test_the_chain_has_the_moments_of_the_exact_gaussian(settings):
    chain, rng = sampler("norm", **settings), np.random.default_rng(1)
    proposals = [chain.propose(rng, 8192, lambda: None) for _ in range(4)]
    offsets = np.hstack([np.vstack(p.points - np.array([0.5, -0.2, 0.1, 0.3])[:, None]) for p in proposals])
    metric = block_diag(WIDTH, np.linalg.inv(WIDTH))
    covariance = np.linalg.inv(np.kron([[2, -1], [-1, 2]], metric) / (2 * EPSILON))
    for values, exact in ((offsets, 0.0), (offsets[:, None] * offsets[None], covariance)):
        by_chain = values.reshape(*values.shape[:-1], -1, proposals[0].unit).mean(axis=-1)
        assert_within(by_chain.mean(axis=-1), by_chain.std(axis=-1) / np.sqrt(by_chain.shape[-1]), exact)


@pytest.mark.parametrize(
    ("observable", "state"),
    [("q1", "gaussian"), ("p2^3", "gaussian"), ("energy", "gaussian"), ("q1*exp(-q2)*sin(q1)", "gaussian"),
     ("kinetic", "hermite"), ("potential", "superposition")],
)  # fmt: skip
def test_the_force_is_the_gradient_of_the_log_density(observable, state):
    chain = sampler(observable, STATES[state])
    target, moves = chain.target, 1e-6 * np.eye(8)
    target.memory[:, target.softening] = 0.0
    x = np.random.default_rng(2).normal(size=(8, 1))
    chain.place(target.points(np.hstack([x + moves, x - moves, x])))
    forward, backward = target.memory[:2, target.log_density]
    np.testing.assert_allclose(
        target.memory[2, target.force, 0], (forward - backward) / 2e-6, rtol=1e-6, atol=1e-7
    )


def test_a_polynomial_that_vanishes_at_the_centre():
    result = run(job("q1^3", GAUSSIAN | {"q": [0.0, 0.0]}))
    sampling = result.to_dict()["observables"]["q1^3"]["sampling"]
    assert_within(result["q1^3"].value, result["q1^3"].stderr, 0.0)
    assert_within(result["q1^3"].normalized, result["q1^3"].normalized_stderr, 0.0)
    assert 0.7 < sampling["acceptance_rate"] < 0.97
    assert 1 <= sampling["r_hat"] < 1.1
    assert 2**15 / 6 < sampling["effective_samples"] < 2**15


def test_chains_that_hardly_move_are_reported():
    result = run(
        job("q1^10*q2^10", GAUSSIAN | {"q": [0.0, 0.0]}, samples=4096, hmc={"step": 0.01, "length": 1})
    )
    sampling = result.to_dict()["observables"]["q1^10*q2^10"]["sampling"]
    assert sampling["hmc"] | {"warm_up": 0} == {"step": 0.01, "length": 1, "mass": 1.0, "warm_up": 0}
    assert sampling["effective_samples"] < 4096 / 8
    assert any("do not agree" in warning for warning in result.warnings)
    assert result.trusted_until is None
