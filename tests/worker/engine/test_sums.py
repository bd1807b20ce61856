"""Sums against the plain formulas on the samples themselves, however those are split into batches."""

import json
from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hk_client.errors import HKError
from hk_client.statistics.description import Description
from hk_client.statistics.estimates import Estimates
from hk_client.statistics.sums import Sums, merge
from hk_worker.engine.accumulate import Accumulator
from hk_worker.engine.samplers.base import Draw

UNITS, TIMES = 90, 2


def samples(seed, unit, scale=1.0):
    rng, count = np.random.default_rng(seed), UNITS * unit
    norm = 1 + rng.normal(size=(TIMES, count)) + 1j * rng.normal(size=(TIMES, count))
    observable = norm * (3 + scale * rng.normal(size=(TIMES, count)))
    return np.stack([norm, observable], axis=1), rng.uniform(0.2, 2, count)


def batch(h, weight, unit):
    sums, values = Accumulator(TIMES, 2), np.ones((TIMES, 3, 2, len(weight)))
    values[:, :2, 0], values[:, :2, 1] = h.real, h.imag
    sums.begin(Draw(np.empty((2, 2, len(weight))), 0j * weight, weight, weight, unit))
    sums.add(slice(0, TIMES), values, lead=0)
    return Sums(len(weight), 0.0, (sums.stream({"norm": 0, "a": 1}, Description("husimi")),))


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    seed=st.integers(0, 1000),
    unit=st.sampled_from([1, 4]),
    scale=st.sampled_from([1.0, 1e-9]),
    cuts=st.sets(st.integers(1, UNITS - 1), max_size=8),
    order=st.randoms(use_true_random=False),
)
def test_estimates_do_not_depend_on_the_split_or_the_order(seed, unit, scale, cuts, order):
    h, weight = samples(seed, unit, scale)
    edges = unit * np.array([0, *sorted(cuts), UNITS])
    parts = [batch(h[..., a:b], weight[a:b].copy(), unit) for a, b in pairwise(edges)]
    while len(parts) > 1:
        order.shuffle(parts)
        parts.append(merge(parts.pop(), parts.pop()))
    (stream,) = parts[0].streams
    found = Estimates(stream)

    x, w = h.reshape(TIMES, 2, UNITS, unit).sum(axis=-1), weight.reshape(UNITS, unit).sum(axis=-1)

    def ratio_and_error(top, bottom):
        ratio = top.sum(axis=-1) / bottom.sum(axis=-1)
        residuals = np.abs(top - ratio[..., None] * bottom) ** 2
        return ratio, np.sqrt(residuals.sum(axis=-1) * UNITS / (UNITS - 1)) / np.abs(bottom.sum(axis=-1))

    mean, complex_error = ratio_and_error(x, w)
    normalized, normalized_error = ratio_and_error(x.real, x.real[:, :1])
    assert parts[0].samples == found.samples == len(weight)
    np.testing.assert_allclose(found.real + 1j * found.imag, mean, rtol=1e-12)
    np.testing.assert_allclose(found.stderr, ratio_and_error(x.real, w)[1], rtol=1e-11)
    np.testing.assert_allclose(found.complex_stderr, complex_error, rtol=1e-11)
    np.testing.assert_allclose(
        found.variance, (np.abs(h) ** 2).mean(axis=-1) / weight.mean() ** 2 - np.abs(mean) ** 2
    )
    np.testing.assert_allclose(found.normalized, normalized, rtol=1e-12)
    np.testing.assert_allclose(found.normalized_stderr, normalized_error, rtol=1e-5, atol=1e-20)
    np.testing.assert_allclose(stream.largest, np.sort(np.abs(h[:, 0] - weight) ** 2)[:, -64:])


def test_the_intrinsic_error_compares_a_third_with_the_rest():
    h, _ = samples(0, 1)
    found, third = Estimates(batch(h, np.ones(UNITS), 1).streams[0]), np.arange(UNITS) % 3 == 1
    np.testing.assert_allclose(
        found.intrinsic_error, np.abs(h[..., third].mean(axis=-1) - h[..., ~third].mean(axis=-1))
    )
    np.testing.assert_allclose(found.intrinsic_error_predicted, np.sqrt(3 * h.var(axis=-1) / (2 * UNITS / 3)))


def test_storing_keeps_every_bit_and_the_size_grows_only_with_the_logarithm():
    def stored(sums):
        return json.dumps(sums.to_json(), allow_nan=False)

    parts = [batch(*samples(seed, 1), 1) for seed in range(256)]
    direct = reduce(merge, parts)
    through_json = reduce(lambda a, b: Sums.from_json(json.loads(stored(merge(a, b)))), parts)
    assert stored(direct) == stored(through_json)
    assert len(stored(direct)) < 1.5 * len(stored(parts[0]))


def test_a_newer_format_is_refused():
    with pytest.raises(HKError, match="upgrade"):
        Sums.from_json(batch(*samples(0, 1), 1).to_json() | {"format": 2})
