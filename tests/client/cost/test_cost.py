"""The cost model against recorded timings. `benchmarks/cost_model.py --record` renews them."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from hk_client import load_spec
from hk_client.model import kinds
from hk_client.planning import estimates
from hk_client.planning.batches import batch_size
from hk_service.settings import Settings
from tests.client.cost.spread import JOBS, chain, grid, spec_of, stored, well

MEASURED = json.loads((Path(__file__).parent / "measured.json").read_text())
# The record's unit: a sample of the main job, on the machine of docs/benchmarks.md.
MAIN_SECONDS = 28e-6


def seconds(job):
    return estimates.sample_seconds(load_spec(job).resolved())


@pytest.mark.parametrize("name", JOBS)
def test_time_and_size_are_within_three_times_what_was_measured(name):
    spec, measured = spec_of(name), MEASURED[name]
    assert 1 / 3 < measured["time"] * MAIN_SECONDS / estimates.sample_seconds(spec) < 3
    assert 1 / 3 < (measured["bytes"] + 2000) / estimates.sum_bytes(spec) < 3


def test_the_record_covers_every_kind():
    specs = [spec_of(name) for name in JOBS]
    assert {spec.method for spec in specs} == set(kinds.METHODS)
    assert {o.kind for spec in specs for o in spec.problem().observables} == set(kinds.OBSERVABLES)
    assert {kinds.DENSITIES[spec.sampling.density] for spec in specs} == set(kinds.DENSITIES.values())


def test_prices_come_from_the_things_that_are_priced(monkeypatch):
    dear = well(grid("density", 1000))
    before = seconds(dear), seconds(chain(6, every=200))
    density, verlet = kinds.OBSERVABLES["density"], kinds.INTEGRATORS["verlet"]
    monkeypatch.setitem(
        kinds.OBSERVABLES, "density", replace(density, cost_a_point=100 * density.cost_a_point)
    )
    monkeypatch.setitem(kinds.INTEGRATORS, "verlet", replace(verlet, fractions=(0.1,) * 10))
    assert seconds(dear) > 50 * before[0]
    assert 8 < seconds(chain(6, every=200)) / before[1] < 10


def test_a_job_of_very_dear_samples_is_still_accepted():
    spec = load_spec(stored("faults/holds_all_workers.json")).resolved()
    assert 1000 < batch_size(spec, 0) * estimates.sample_seconds(spec) < Settings().max_batch_seconds


@pytest.mark.parametrize(
    "formula", ["-q1^4", "log(q1)", "sqrt(q1 - 0.9)", "exp(exp(q1^2))", "0*q1", "1/q1^12"]
)
def test_an_awkward_potential_gets_a_finite_price_on_a_grid(formula):
    assert 0 < seconds(well("q1", formula=formula, method="exact")) < 200
