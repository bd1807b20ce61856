"""The thawed Gaussian against sums over the levels of an oscillator, a grid and closed forms."""

import functools

import numpy as np
import pytest
from scipy.linalg import eigh

import hk_client
from hk_client import SpecError, load_spec

MASSES, EPSILON = np.array([1.3, 0.8]), 0.7
WIDTH, HESSIAN = np.array([[1.5, 0.3], [0.3, 0.7]]), np.array([[1.2, -0.25], [-0.25, 0.9]])
Q0, P0, GRADIENT = np.array([0.3, -0.2]), np.array([0.25, 0.1]), np.array([0.1, -0.2])
COUPLED = {
    "method": "thawed",
    "epsilon": EPSILON,
    "masses": MASSES,
    "potential": {"kind": "quadratic", "hessian": HESSIAN, "gradient": GRADIENT, "offset": 0.4},
    "initial_state": {"q": Q0, "p": P0, "width": WIDTH},
    "time": {"step": 3.7, "end": 37},  # far too long a step for any integrator
}


def run(job, **changes):
    return hk_client.run(job | changes, workers=1)


class Levels:
    """COUPLED in the oscillator functions with up to `quanta` quanta in all."""

    def __init__(self, quanta=26):
        lowering, self._one = np.diag(np.sqrt(np.arange(1, 40)), 1), np.eye(40)
        self._kept = np.array([(m, n) for m in range(quanta + 1) for n in range(quanta + 1 - m)]).T
        self.q = [
            np.sqrt(EPSILON / 2 / w) * (lowering + lowering.T) + x * self._one
            for w, x in zip(WIDTH.diagonal(), Q0 / 2, strict=True)
        ]
        self.p = [1j * np.sqrt(EPSILON / 2 * w) * (lowering.T - lowering) for w in WIDTH.diagonal()]
        self.one = self.product()
        self.hamiltonian = self._energy(0 * Q0, 0 * P0, HESSIAN) + 0.4 * self.one
        self.hamiltonian += self.product(GRADIENT[0] * self.q[0]) + self.product(
            None, GRADIENT[1] * self.q[1]
        )
        self.final = eigh(self.hamiltonian)
        self.initial = eigh(self._energy(Q0, P0, WIDTH / MASSES @ WIDTH))

    def product(self, first=None, second=None):
        """Of an operator on each coordinate."""
        first, second = (
            (self._one if x is None else x)[np.ix_(k, k)]
            for x, k in zip((first, second), self._kept, strict=True)
        )
        return first * second

    def _energy(self, q0, p0, hessian):
        x, k = ([z[j] - z0[j] * self._one for j in range(2)] for z, z0 in ((self.q, q0), (self.p, p0)))
        own = [k[j] @ k[j] / (2 * MASSES[j]) + hessian[j, j] / 2 * x[j] @ x[j] for j in range(2)]
        return self.product(own[0]) + self.product(None, own[1]) + hessian[0, 1] * self.product(*x)

    def populations(self, temperature):
        gaps = self.initial[0] - self.initial[0][0]
        weights = np.exp(-gaps / temperature) if temperature else 1.0 * (gaps == 0)
        return gaps, weights / weights.sum()

    def autocorrelation(self, operator, temperature, times):
        gaps, weights = self.populations(temperature)
        lines = np.abs(self.final[1].conj().T @ operator @ self.initial[1]) ** 2 * weights
        phases = [np.exp(1j * np.outer(times, e) / EPSILON) for e in (-self.final[0], gaps)]
        return ((phases[0] @ lines) * phases[1]).sum(axis=1)

    def correlation(self, a, b, temperature, times):
        (energies, final), states = self.final, self.initial[1]
        rho = (states * self.populations(temperature)[1]) @ states.conj().T
        lines = (final.conj().T @ rho @ a @ final).T * (final.conj().T @ b @ final)
        phases = np.exp(1j * np.outer(times, energies) / EPSILON)
        return ((phases @ lines) * phases.conj()).sum(axis=1)

    def function(self, f, operator):
        values, vectors = eigh(operator)
        return (vectors * f(values)) @ vectors.conj().T


levels = functools.cache(Levels)
OPERATOR = "0.3 + q1 - 0.7*p2 + 0.4*q1*p1 + 0.2*q2^3"


def operator():
    (q1, q2), (p1, p2), product = levels().q, levels().p, levels().product
    return (
        0.3 * product()
        + product(q1 + 0.2 * (q1 @ p1 + p1 @ q1))
        + product(None, 0.2 * q2 @ q2 @ q2 - 0.7 * p2)
    )


@pytest.mark.parametrize("temperature", [0, 0.25])
def test_a_quadratic_potential_gives_the_sum_over_levels_at_any_step(temperature):
    observables = [
        "autocorrelation",
        "energy",
        {"kind": "autocorrelation", "name": "with_a", "operator": OPERATOR},
        {"kind": "correlation", "name": "closed", "a": OPERATOR, "b": "p1*q2 + q1^3 + cos(q2)"},
        {"kind": "correlation", "name": "integrated", "a": OPERATOR, "b": "tanh(q1/3)"},
    ]
    state = COUPLED["initial_state"] | {"temperature": temperature}
    result, basis = run(COUPLED, initial_state=state, observables=observables), levels()
    (q1, q2), times = basis.q, result.times
    closed = (
        basis.product(basis.p[0], q2)
        + basis.product(q1 @ q1 @ q1)
        + basis.product(None, basis.function(np.cos, q2))
    )
    smooth = basis.product(basis.function(lambda x: np.tanh(x / 3), q1))
    expected = {
        "autocorrelation": basis.autocorrelation(basis.one, temperature, times),
        "energy": basis.correlation(basis.one, basis.hamiltonian, temperature, times),
        "with_a": basis.autocorrelation(operator(), temperature, times),
        "closed": basis.correlation(operator(), closed, temperature, times),
        "integrated": basis.correlation(operator(), smooth, temperature, times),
    }
    for name, values in expected.items():
        assert np.abs(result[name].value - values).max() < 5e-5, name  # The basis limits this.
        assert not result[name].step_error.any()
    assert not result.warnings
    assert result.trusted.all()


def test_densities_and_planes_add_up_to_the_correlations_of_their_moments():
    grid = {"min": -9, "max": 9, "points": 1801}
    of_b = {
        "density": {"kind": "density", "coordinate": 2, "grid": grid},
        "beyond": {"kind": "beyond_plane", "normal": [0, 1], "offset": 0.505},
        "square": "q2^2",
    }
    observables = [{"kind": "correlation", "name": name, "a": OPERATOR, "b": b} for name, b in of_b.items()]
    result = run(
        COUPLED, initial_state=COUPLED["initial_state"] | {"temperature": 0.5}, observables=observables
    )
    x, density = np.linspace(-9, 9, 1801), result["density"].value
    assert density @ x**2 * 0.01 == pytest.approx(result["square"].value, abs=1e-8)
    assert density @ (x > 0.505) * 0.01 == pytest.approx(result["beyond"].value, abs=2e-5)


@pytest.mark.parametrize("hessian", [[[1.2, 0.4], [0.4, -0.05]], [[0, 0], [0, 2]]], ids=["saddle", "free"])
def test_barriers_and_free_modes_match_the_grid(hessian):
    grid = {"min": -3, "max": 3, "points": 7}
    job = COUPLED | {
        "potential": {"kind": "quadratic", "hessian": hessian, "gradient": GRADIENT},
        "observables": [
            "autocorrelation",
            "p1",
            {"kind": "wavefunction", "name": "psi", "grid": [grid, grid]},
        ],
        "time": {"step": 0.125, "end": 3, "output_every": 8, "integrator": "fourth_order"},
    }
    thawed, exact = run(job), run(job, method="exact")
    for name in thawed:
        assert np.abs(thawed[name].value - exact[name].value).max() < 2e-4, name


def test_stepping_keeps_the_branch_of_the_closed_form_in_many_dimensions():
    rng = np.random.default_rng(0)
    mixing = np.eye(20) + 0.02 * rng.standard_normal((20, 20))
    width = mixing @ np.diag(np.linspace(1, 2, 20)) @ mixing.T
    job = {
        "method": "thawed",
        "initial_state": {"q": np.full(20, 0.1), "width": width, "temperature": 0.4},
        "observables": ["autocorrelation"],
        "time": {"step": 0.2, "end": 12, "output_every": 10, "integrator": "fourth_order"},
    }
    formula = "sum(j=1..D, (1 + (j - 1)/19)^2*q[j]^2/2)"
    closed = run(job, potential={"formula": formula})["autocorrelation"]
    stepped = run(job, potential={"formula": formula + " + 1e-30*q1^4"})["autocorrelation"]
    gap = np.abs(stepped.value - closed.value)
    assert np.abs(closed.value).min() > 1e-3
    assert gap.max() < 0.01
    assert stepped.step_error.max() == pytest.approx(gap.max(), rel=0.1)


def test_a_displaced_oscillator_has_the_hot_bands_of_the_closed_form_in_300_dimensions():
    squares, rotation = eigh(2.1 * np.eye(300) - np.eye(300, k=1) - np.eye(300, k=-1))
    omega, shift, kt = np.sqrt(squares), np.full(300, 0.05), 0.6
    result = run(
        {
            "method": "thawed",
            "potential": {"formula": "sum(j=1..D, 1.05*q[j]^2) - sum(j=1..D-1, q[j]*q[j+1])"},
            "initial_state": {
                "q": rotation @ shift,
                "width": rotation * omega @ rotation.T,
                "temperature": kt,
            },
            "observables": ["autocorrelation"],
            "time": {"step": 2.5, "end": 5},
        }
    )
    n, turn = 1 / np.expm1(omega / kt), np.exp(-1j * np.outer(result.times, omega))
    exponent = ((n + 1) * (turn - 1) + n * (turn.conj() - 1)) @ (omega * shift**2 / 2)
    expected = np.exp(exponent - 0.5j * omega.sum() * result.times)
    assert result["autocorrelation"].value == pytest.approx(expected, abs=1e-9)


def test_an_unstable_mode_takes_the_autocorrelation_to_zero_without_overflow():
    potential = {"kind": "quadratic", "hessian": [[1, 0.5], [0.5, -1]]}
    curve = run(COUPLED, potential=potential, observables=["autocorrelation"], time={"step": 10, "end": 1000})
    curve = curve["autocorrelation"]
    assert (np.diff(np.abs(curve.value)) <= 0).all()
    assert np.abs(curve.value[3:]).max() < 1e-5
    assert curve.stderr.max() < 1e-4


MORSE = {
    "method": "thawed",
    "initial_state": {"q": [0.8], "width": 1},
    "observables": ["autocorrelation", "q1"],
    "time": {"step": 0.2, "end": 30, "output_every": 5, "integrator": "fourth_order"},
}


@pytest.mark.parametrize(
    ("depth", "warned", "trusted"), [(1e5, False, True), (300, True, True), (12, True, False)]
)
def test_the_estimate_of_its_own_error_covers_the_distance_from_the_exact_answer(depth, warned, trusted):
    job = MORSE | {"potential": {"kind": "morse", "depth": depth, "omega": 1}}
    thawed, exact = run(job), run(job, method="exact")
    gap = np.abs(thawed["autocorrelation"].value - exact["autocorrelation"].value)
    estimate = np.array(thawed.diagnostics["wave_error"])
    assert (gap <= estimate + 1e-5).all()
    assert gap.max() > estimate.max() / 10
    assert any("harmonic across" in warning for warning in thawed.warnings) == warned
    assert thawed.trusted.all() == trusted


def test_a_packet_that_should_split_at_a_thin_barrier_is_not_trusted():
    result = run(
        MORSE,
        potential={"formula": "3/cosh(4*q1)^2"},
        initial_state={"q": [-6], "p": [2.2], "width": 0.5},
        observables=[{"kind": "beyond_plane", "normal": [1], "offset": 0}],
        time={"step": 0.02, "end": 5, "output_every": 10},
    )
    assert result.trusted_until < 2.5


def test_a_term_of_many_coordinates_is_averaged_with_an_error():
    job = MORSE | {"potential": {"kind": "harmonic", "omega": 1}, "initial_state": {"q": [0] * 5}}
    length = run(job, observables=[{"name": "r", "formula": "sqrt(sum(j=1..D, q[j]^2))"}])["r"]
    assert 0 < length.stderr.max() < 0.05
    assert (np.abs(length.value - 8 / (3 * np.sqrt(np.pi))) < 4 * length.stderr).all()


@pytest.mark.parametrize(
    ("state", "method", "message"),
    [
        ({"q": [0], "quanta": [1]}, "thawed", "thawed needs a Gaussian state"),
        ({"q": [0] * 65}, "herman_kluk", "herman_kluk needs D ≤ 64"),
        ({"q": [0] * 321}, "thawed", "320"),
    ],
)
def test_refusals(state, method, message):
    with pytest.raises(SpecError, match=message):
        load_spec(
            MORSE | {"potential": {"kind": "harmonic", "omega": 1}, "initial_state": state, "method": method}
        )
