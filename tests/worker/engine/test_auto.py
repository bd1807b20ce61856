"""The flow-adapted density, and what the pilot adds to it."""

from itertools import product

import numpy as np
import pytest

from hk_client.model.spec import load_spec
from hk_worker.engine.measures.all_pairs import AllPairs
from hk_worker.engine.measures.expectations import Expectations
from hk_worker.engine.measures.linearised import Linearised, central_flow
from hk_worker.engine.methods.sampled import prepared
from hk_worker.engine.samplers.base import Proposal
from hk_worker.engine.samplers.blocks import Blocks
from hk_worker.engine.samplers.flow_adapted import FlowAdapted, spread_steps
from hk_worker.engine.samplers.husimi import Husimi
from hk_worker.engine.system import System
from tests.worker.engine.running import assert_within, case, deviations, expected, fold_job, run

JOB = {
    "epsilon": 0.2,
    "masses": [1.0, 3.0],
    "potential": {"kind": "expression", "formula": "q1^2/2 + q2^2 + 0.2*q1^2*q2 + 0.05*q1^4 + 0.1*cos(q2)"},
    "initial_state": {
        "kind": "gaussian",
        "q": [1.0, 0.3],
        "p": [0.2, -0.5],
        "width": [[1.2, 0.3], [0.3, 2.0]],
    },
    "frozen_width": [[1.0, -0.2], [-0.2, 2.5]],
    "observables": ["norm", "q2", "q1*p1", "energy"],
    "time": {"step": 0.2, "end": 6.0, "output_every": 10},
}


def nothing():
    pass


@pytest.fixture(scope="module")
def system():
    return System(load_spec(JOB).resolved().problem())


def integrand(measure, draw):
    """[time, channel, sample]"""
    parts, width = [], measure.system.chunk // draw.size
    for first in range(0, len(draw.weight), width):
        part = draw.part(slice(first, first + width))
        values = np.concatenate(
            [v[:, :-1, :, : len(part.weight)].copy() for _, v in measure.evaluate(part, nothing)]
        )
        parts.append(values[:, :, 0] + 1j * values[:, :, 1])
    return np.concatenate(parts, axis=-1)


def assert_mean(samples, reference):
    assert_within(samples.mean(axis=-1), samples.std(axis=-1) / np.sqrt(samples.shape[-1]), reference)


def test_the_samples_follow_the_density_that_is_reported(system):
    """Then each part of the mixture, over the mixture, has the mean 1; so has the Husimi density."""
    sampler = FlowAdapted(system, spread_steps(system))
    points, logs = sampler.components(np.random.default_rng(1), 2**16, nothing)
    assert_mean(np.exp(logs - sampler.mixed(logs)), 1.0)
    assert_mean(sampler.weigh(Proposal(points, sampler.mixed(logs))).probability, 1.0)


def test_the_control_variate_has_the_mean_zero_and_cuts_the_variance(system):
    observables = system.problem.observables
    draw = FlowAdapted(system, spread_steps(system)).draw(np.random.default_rng(2), 2**17, nothing)
    plain = integrand(Expectations(system, observables), draw).real
    controlled = integrand(
        Linearised(system, observables, central_flow(system, nothing), np.ones(4)), draw
    ).real
    assert_mean(controlled - plain, 0.0)
    assert (controlled[1].var(axis=-1) < plain[1].var(axis=-1) / 2).all()


def test_a_block_is_the_mean_of_its_pairs(system):
    observables, pairs = system.problem.observables, Husimi(system.state, "sqrt_husimi", 2)
    draw = Blocks(system.state, 4).draw(np.random.default_rng(3), 300, nothing)
    assert draw.size == 4
    total = 0
    for i, j in product(range(4), range(4, 8)):
        points = draw.points[[i, j]]
        total += integrand(
            Expectations(system, observables), pairs.weigh(Proposal(points, pairs.log_density(points)))
        )
    np.testing.assert_allclose(
        integrand(AllPairs(system, observables), draw), total / 4, rtol=1e-9, atol=1e-11
    )


def test_auto_is_exact_in_an_oscillator():
    result = run(case("harmonic_5d", density="auto", samples=512))
    for name, answer in expected("harmonic_5d")["observables"].items():
        np.testing.assert_allclose(result[name].value, answer["value"], atol=2e-9)
        assert 0 < result[name].stderr.max() < 1e-7
    assert result.trusted_until == result.times[-1]


@pytest.mark.parametrize(("name", "trick"), [("anharmonic_1d", "block"), ("henon_heiles_6d_k1", "windows")])
def test_auto_is_right_and_beats_the_fixed_densities(name, trick):
    auto, *fixed = (run(case(name, density=d, samples=4096)) for d in ("auto", "sqrt_husimi", "flow_adapted"))
    assert trick in auto.to_dict()["observables"]["norm"]["sampling"]
    assert np.abs(deviations(auto, name)).max() < 4.5
    assert all((auto["norm"].stderr ** 2).mean() < (other["norm"].stderr ** 2).mean() / 3 for other in fixed)


def test_the_late_variance_where_the_prefactor_has_grown():
    job = case("henon_heiles_6d_k2", density="flow_adapted", samples=2**14)
    job["time"]["output_every"] = 1
    result = run(job)
    assert np.abs(deviations(result, "henon_heiles_6d_k2")).max() < 4.5
    assert np.median(result["norm"].variance[result.times >= 20]) < 200
    assert result.trusted_until == 40


def test_auto_repeats_its_bits_and_depends_on_the_seed():
    def streams(seed):
        prepared.jobs.clear()
        return fold_job(case("henon_heiles_2d", density="auto", samples=1000, seed=seed))[1].to_json()[
            "streams"
        ]

    assert streams(5) == streams(5) != streams(6)
