"""The command at tiny sizes, and its closed forms against quadrature of the paper's definitions."""

import json
import socket
import subprocess
import sys
from itertools import product
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from matplotlib.image import imread

from examples.paper_figures import theory, verdicts
from examples.paper_figures.local_stack import local_stack
from examples.paper_figures.runner import Runner
from examples.paper_figures.sizes import MODES
from examples.paper_figures.studies import LOPSIDED, run_studies
from examples.paper_figures.theory import Packet
from examples.paper_figures.verdicts import Measured
from hk_client import Client
from tests.stacks import environment

OBSERVABLES = ("norm", "q1", "p1", "potential", "kinetic", "energy")


@pytest.fixture(scope="module")
def finished(stack, tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    command = [sys.executable, "-m", "examples.paper_figures", "--mode", "tiny", "--output", folder]
    root = Path(__file__).parents[2]
    done = subprocess.run(command, cwd=root, env=environment(url=stack.url), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder, done.stdout


def test_the_command_measures_the_closed_forms(finished):
    folder, printed = finished
    pictures = sorted(folder.glob("paper_*.png"))
    assert len(pictures) == 6 and all(imread(path).std() > 0.05 for path in pictures)
    sections = json.loads((folder / "claims.json").read_text())
    claims = {claim["subject"]: claim for claim in sections["Variances in closed form"]}
    assert all(subject in printed for subject in claims)
    for d in (1, 2):
        for subject, exact in (("√H, (16/5)", (16 / 5) ** d - 1), ("opt, (16/9)", (16 / 9) ** d - 1)):
            claim = claims[f"norm, {subject}^D − 1, D = {d}"]
            assert abs(claim["value"] - exact) < 4.5 * claim["error"] < 0.3 * exact
    for name, t in product(OBSERVABLES[1:], (0, 1)):
        claim, exact = claims[f"{name}, √H, t = {t}"], theory.sqrt_husimi(name, LOPSIDED, t).complex
        # Student's t with seven degrees of freedom passes 6 once in 2,000 times.
        assert abs(claim["value"] - exact) < 6 * claim["error"] < 0.4 * exact
    assert claims["kinetic, √H, t = 0"]["verdict"].startswith("fails")

    # What the figures draw comes back from the disk alone, and has the errors that the curves promise.
    studies = run_studies(Runner(folder / "results", lambda: pytest.fail("a job ran again")), MODES["tiny"])
    for weight in theory.WEIGHT_MOMENTS:
        found = studies.weights[1][weight].field("norm", "estimator_variance").mean()
        # Over 2,048 samples, |h − W|² has a relative standard error of 4% for the bounded weights.
        # The third has no fourth moment, so its mean has no standard error to test with.
        if weight[1] == "sqrt_husimi":
            assert found == pytest.approx(theory.weighted_norm(weight, 1).complex, rel=0.18)
    runs, packet = studies.harmonic["sqrt_husimi"], studies.harmonic_packet
    for name in OBSERVABLES[:-1]:
        error = np.sqrt(theory.sqrt_husimi(name, packet, runs.times).real / runs.samples)
        assert np.abs((runs.field(name, "value") - theory.mean(name, packet, runs.times)) / error).max() < 4.5


def test_its_own_service_answers_and_is_stopped():
    with local_stack(workers=1) as url, Client(url, token="") as client:
        assert list(client.jobs()) == []
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(url).port))


class Pairs:
    """A Gauss–Hermite rule on one coordinate's double phase space, with the paper's f₀, O₀ and densities."""

    def __init__(self, packet):
        eps, (x, w) = packet.epsilon, np.polynomial.hermite.hermgauss(24)
        u, v = np.sqrt(2 * eps) * x, np.sqrt(3 * eps) * x
        uq, up, vq, vp = np.meshgrid(u, u, v, v, indexing="ij", sparse=True)
        self.volume = np.einsum("a,b,c,d->abcd", *[w * np.exp(x**2)] * 4) * 6 * eps**2
        y, z = ((packet.q + uq + side * vq, packet.p + up + side * vp) for side in (0.5, -0.5))

        def overlap(a, b):
            distance = (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2
            return np.exp((-distance / 4 + 0.5j * (a[1] + b[1]) * (a[0] - b[0])) / eps)

        f0 = overlap((packet.q, packet.p), y) * overlap(z, (packet.q, packet.p)) / (2 * np.pi * eps) ** 2
        self.integrand = f0 * overlap(y, z)
        self.densities = {
            "husimi": (2 * np.pi * eps) ** 2 * abs(f0) ** 2,
            "sqrt_husimi": abs(f0) / 4,
            "optimal": abs(self.integrand) * 3 / 4,
        }
        q, p = (y[0] + z[0] + 1j * (z[1] - y[1])) / 2, (y[1] + z[1] + 1j * (y[0] - z[0])) / 2
        potential, kinetic = (q**2 + eps / 2) / 2, (p**2 + eps / 2) / 2
        self.symbols = dict(zip(OBSERVABLES, (1, q, p, potential, kinetic, potential + kinetic), strict=True))

    def integral(self, values):
        return (self.volume * values).sum()


@pytest.mark.parametrize("d", [1, 3])
def test_sqrt_husimi_variances_against_quadrature(d):
    packet = LOPSIDED._replace(dimension=d)
    pairs = Pairs(packet)
    h, rho = pairs.integrand, pairs.densities["sqrt_husimi"]

    def moment(measure, a, b, summed):
        """Of a product measure, for a symbol of the first coordinate or one that is summed over all."""
        total, both, first, second = (pairs.integral(measure * x) for x in (1, a * b, a, b))
        apart = (d - 1) * first * second / total if summed else 0
        return ((d if summed else 1) * total ** (d - 1) * (both + apart)).real

    for name, a in pairs.symbols.items():
        summed = name in OBSERVABLES[3:]
        mean = (d if summed else 1) * pairs.integral(h * a).real
        modulus, square = moment(abs(h) ** 2 / rho, a, np.conj(a), summed), moment(h**2 / rho, a, a, summed)
        assert theory.mean(name, packet) == pytest.approx(mean, rel=1e-4)
        expected = modulus - mean**2, (modulus + square) / 2 - mean**2
        assert theory.sqrt_husimi(name, packet) == pytest.approx(expected, rel=1e-3)


def test_norm_variances_against_quadrature():
    pairs = Pairs(Packet(1))

    def variances(reference, density):
        rho = pairs.densities[density]
        assert pairs.integral(rho).real == pytest.approx(1, rel=1e-3)
        residual = pairs.integrand - pairs.densities[reference]
        return [pairs.integral(x**2 / rho) for x in (abs(residual), residual.real)]

    assert theory.optimal_norm(1) == pytest.approx(variances("optimal", "optimal"), rel=1e-3)
    for weight in theory.WEIGHT_MOMENTS:
        assert theory.weighted_norm(weight, 1) == pytest.approx(variances(*weight), rel=1e-3)


def test_typical_husimi_variance_against_the_median_of_simulated_studies():
    y, z = np.random.default_rng(1).standard_normal((2, 101, 4000, 4))
    squares = np.exp((y**2 + z**2 - (y - z) ** 2).sum(axis=-1) / 2)  # |h|² in two dimensions
    quartiles = np.quantile(squares.mean(axis=1) - 1, [0.25, 0.75])
    assert quartiles[0] < theory.typical_husimi_norm(2, 4000) < quartiles[1]


def test_verdicts():
    judged = [verdicts.about("", 10, Measured(value, 1.0, 8)).verdict for value in (12, 30, 60)]
    assert judged == ["holds", "undecided", "fails"]
    judged = [verdicts.equals("", printed, 10, Measured(10, 0.1, 8)).verdict for printed in (10, 10.2, 12)]
    assert judged == ["holds", "undecided", "fails; the correction holds"]
    assert verdicts.equals("", 10, 10, Measured(12, 0.1, 8)).verdict == "fails"
    assert verdicts.equals("", 10, 10, Measured(12, 0.1, 2)).verdict == "too few runs"
    runs = np.array([1.0, 2.0, 4.0, 9.0])
    assert verdicts.jackknife(float, runs) == pytest.approx((4, runs.std(ddof=1) / 2, 4))
