"""Trajectories that escape or are chaotic: what a job does without them, and what it says."""

import numpy as np
import pytest

from hk_client import JobFailed, SpecError, load_spec, run
from tests.worker.engine.running import adjusted, fault, nearest

SPECTRUM = {"kind": "time_averaged_spectrum", "grid": {"min": 0, "max": 3, "points": 301}}


def cubic(cube, observable, method="herman_kluk", **sampling):
    """A well whose barrier is 1/(54 cube²) high."""
    return {
        "method": method,
        "potential": {"formula": "q1^2/2 - c*q1^3", "parameters": {"c": cube}},
        "initial_state": {"kind": "ground_state", "q": [0]},
        "observables": [observable],
        "time": {"step": 0.05, "end": 60, "output_every": 4},
        "sampling": {"samples": 2048, "seed": 1} | sampling,
    }


def test_a_time_average_leaves_the_escaped_out_and_keeps_its_level():
    result = run(cubic(0.1, SPECTRUM), workers=1)
    # The Husimi density's energies fall off as exp(−E).
    assert result.diagnostics["left_out"]["escaped"] == pytest.approx(np.exp(-1 / 0.54), abs=0.05)
    assert result.diagnostics["left_out"]["chaotic"] < 0.002
    assert result.trusted.all()
    assert any("escaped, and are left out" in warning for warning in result.warnings)
    # Bohr and Sommerfeld's rule gives 1/2 − 15c²/16.
    assert nearest(result.spectrum(), 0.5).energy == pytest.approx(0.5 - 0.15 / 16, abs=0.005)


def test_a_time_average_fails_only_when_too_few_are_left():
    job = cubic(0.1, SPECTRUM) | {"initial_state": {"q": [0], "p": [6]}}
    with pytest.raises(JobFailed, match=r"too few for a spectrum: the rest ran away"):
        run(job, workers=1)


def test_one_lost_trajectory_condemns_nothing():
    """Against vibrational CI."""
    result = run(fault("one_lost"), workers=1)
    assert result.diagnostics["left_out"] == {"escaped": 1 / 4096, "chaotic": 0}
    assert result.trusted.all()
    assert not any("outweigh" in warning for warning in result.warnings)
    found = [peak.energy for peak in result.spectrum(unit="cm^-1").peaks[:5]]
    np.testing.assert_allclose(found, [1264.49, 1714.00, 2205.14, 2369.63, 2650.56], atol=1.8)


def test_chaos_is_called_chaos():
    result = run(adjusted(fault("chaos_called_runaway"), sampling={"samples": 256}), workers=1)
    assert result.diagnostics["left_out"]["escaped"] == 0 < result.diagnostics["left_out"]["chaotic"]
    assert any("The motion is chaotic" in warning for warning in result.warnings)
    assert not any("bounded" in warning or "ran away" in warning for warning in result.warnings)


def test_dissociation_is_no_loss():
    morse = {"potential": {"kind": "morse", "depth": 2, "omega": 1}, "initial_state": {"q": [0], "p": [2]}}
    job = cubic(0, SPECTRUM, samples=512) | morse | {"observables": [SPECTRUM, "autocorrelation"]}
    result = run(job, workers=1)
    assert result.diagnostics["lost_trajectories"] == sum(result.diagnostics["left_out"].values()) == 0


def test_other_observables_need_the_loss_accepted_and_state_the_bias():
    with pytest.raises(JobFailed, match=r"set sampling\.accept_loss"):
        run(cubic(0.12, "norm", "wigner"), workers=1)
    with pytest.raises(JobFailed, match=r"raise sampling\.accept_loss"):
        run(cubic(0.12, "norm", "wigner", accept_loss=0.02), workers=1)
    result = run(cubic(0.12, "norm", "wigner", accept_loss=0.2), workers=1)
    lost = 1 - result["norm"].value[-1]
    assert lost == pytest.approx(np.exp(-2 / (54 * 0.12**2)), abs=0.03)
    assert result.trusted.all()
    assert any(f"up to {100 * lost:.2g}% of the state" in w and "biased" in w for w in result.warnings)


@pytest.mark.parametrize(("given", "read"), [(True, 0.5), (False, None), ("0.1", 0.1)])
def test_the_loss_is_a_share(given, read):
    sampling = load_spec(cubic(0.1, "norm", accept_loss=given)).model_dump()["sampling"]
    assert sampling.get("accept_loss") == read
    with pytest.raises(SpecError, match="is a share of the state"):
        load_spec(cubic(0.1, "norm", accept_loss=20))
