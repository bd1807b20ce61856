"""The harmonic control variate of Herman–Kluk autocorrelations."""

import numpy as np
import pytest

import hk_client
from hk_client.statistics.estimates import Estimates
from hk_worker.engine.batch import run_batch

JOB = {
    "masses": [1.0, 1.4],
    "potential": {"kind": "morse", "depth": 400, "omega": [1.0, 1.6]},
    "initial_state": {"q": [1.0, -0.4], "p": [0.0, 0.3], "width": [[1.2, 0.2], [0.2, 2.0]]},
    "frozen_width": [1.0, 2.2],
    "observables": ["autocorrelation"],
    "time": {"step": 0.2, "end": 14, "output_every": 5},
}
HOT = {
    "initial_state": JOB["initial_state"] | {"temperature": 0.6},
    "observables": [{"kind": "autocorrelation", "name": "autocorrelation", "operator": "0.5 + q1"}],
}


def curve(density="auto", samples=2000, seed=1, **changes):
    sampling = {"density": density, "samples": samples, "seed": seed}
    return hk_client.run(JOB | changes | {"sampling": sampling}, workers=1)["autocorrelation"]


@pytest.mark.parametrize("changes", [{}, HOT], ids=["pure", "hot with an operator"])
@pytest.mark.usefixtures("no_referee")
def test_it_lowers_the_error_and_leaves_the_value(changes):
    """The step is long, so a control whose mean ignored the integrator would be far off."""
    controlled, plain = curve(**changes), curve("husimi", 50_000, **changes)
    assert controlled.sampling["control_variate"] == "harmonic"
    assert "control_variate" not in plain.sampling
    assert (np.abs(controlled.value - plain.value) < 4 * np.hypot(controlled.stderr, plain.stderr)).all()
    gain = (plain.stderr[1:] / controlled.stderr[1:]) ** 2 * 25
    assert np.median(gain) > 10
    assert controlled.step_error.max() == pytest.approx(plain.step_error.max(), rel=0.3)


def test_its_error_bars_match_the_scatter_between_batches():
    spec = hk_client.load_spec(JOB | {"sampling": {"seed": 1}}).resolved()
    batches = [Estimates(run_batch(spec, number, 256).streams[0]) for number in range(60)]
    scatter = np.std([(x.real + 1j * x.imag)[1:, 1] for x in batches], axis=0, ddof=1)
    stated = np.mean([x.complex_stderr[1:, 1] for x in batches], axis=0)
    assert 0.6 < np.median(scatter / stated) < 1.2
    assert (scatter < 1.6 * stated).all()


def test_a_strongly_anharmonic_job_goes_without_it():
    potential = {"kind": "morse", "depth": 4, "omega": [1.0, 1.6]}
    found = curve(potential=potential, time={"step": 0.2, "end": 80, "output_every": 40})
    assert "control_variate" not in found.sampling
