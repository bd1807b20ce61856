"""Comparisons with a reference that also fail when the error bar is too wide to show a mistake."""

import numpy as np

from tests.worker.engine.running import assert_within


def assert_matches(series, reference, precision, reference_error=0.0):
    """`precision` bounds the standard error, as a share of the reference's largest size."""
    reference = np.asarray(reference)
    value = series.real + 1j * series.imag if np.iscomplexobj(reference) else series.value
    size = np.abs(reference).max()
    assert value.shape == reference.shape
    # In the far tails of a curve no sample lands, and the error bar knows nothing.
    assert_within(value, series.stderr, reference, np.hypot(reference_error, 0.01 * precision * size))
    assert series.stderr.max() < precision * size, (
        f"the error is {series.stderr.max() / size:.3f} of the size"
    )
