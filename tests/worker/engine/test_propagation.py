import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hk_client.model.kinds import INTEGRATORS
from hk_client.model.spec import load_spec
from hk_worker.engine.propagation.prefactor import UnrolledPrefactor
from hk_worker.engine.propagation.tiles import TiledPrefactor
from hk_worker.engine.system import System
from hk_worker.engine.vector.program import gather
from tests.worker.engine import monodromy

SIGMA, EPSILON = 0.2, 0.3


def system(size, step, steps, *, potential=None, masses=1.0, width=1.0, **time):
    job = {
        "epsilon": EPSILON,
        "masses": np.asarray(masses).tolist(),
        "potential": potential or {"kind": "henon_heiles", "sigma": SIGMA},
        "initial_state": {
            "kind": "gaussian",
            "q": [0.0] * size,
            "p": [0.0] * size,
            "width": np.asarray(width).tolist(),
        },
        "time": {"step": step, "end": step * steps, **time},
    }
    return System(load_spec(job).resolved().problem())


def trajectories(system, points, carry="prefactor"):
    """Points [time, q and p, trajectory] and R e^{iS/ε} [time, trajectory]."""
    propagator = system.propagator(carry, 1)
    frames = np.concatenate(
        [
            gather(propagator.frames[: times.stop - times.start], points.shape[1])
            for times in propagator.outputs(points, lambda: None)
        ]
    )
    row = propagator.frame
    amplitude = frames[:, row.amplitude] + 1j * frames[:, row.amplitude + 1]
    return frames[:, : len(points)], amplitude * np.exp(1j * frames[:, row.phase])


def full_width(rng, size):
    mixing = rng.normal(size=(size, size)) / np.sqrt(size)
    return mixing @ mixing.T / 2 + 0.6 * np.eye(size)


@pytest.mark.parametrize(
    ("size", "step", "steps", "integrator", "kind"),
    [
        (1, 0.2, 60, "verlet", UnrolledPrefactor),
        (2, 0.7, 30, "verlet", UnrolledPrefactor),
        (3, 0.4, 8, "fourth_order", UnrolledPrefactor),
        (6, 0.2, 50, "verlet", UnrolledPrefactor),
        (11, 0.5, 5, "fourth_order", TiledPrefactor),
        (24, 0.3, 14, "verlet", TiledPrefactor),
    ],
)
def test_trajectory_action_and_prefactor_match_the_monodromy_matrix(size, step, steps, integrator, kind):
    rng = np.random.default_rng(size)
    masses, width = rng.uniform(0.8, 2.0, size), full_width(rng, size)
    engine = system(size, step, steps, masses=masses, width=width, integrator=integrator)
    starts = rng.normal(0, 0.6, (2 * size, 11))
    points, factors = trajectories(engine, starts)
    _, action_only = trajectories(engine, starts, "nothing")
    assert isinstance(engine.propagator("prefactor", 1).stability, kind)
    for n in (0, 10):
        path, action, prefactor = monodromy.propagate(
            monodromy.henon_heiles(SIGMA),
            starts[:, n],
            masses,
            width,
            step,
            steps,
            INTEGRATORS[integrator].fractions,
        )
        np.testing.assert_allclose(points[:, :, n], path, atol=1e-11)
        np.testing.assert_allclose(action_only[:, n], np.exp(1j * action / EPSILON), atol=1e-10)
        np.testing.assert_allclose(factors[:, n] / action_only[:, n], prefactor, rtol=1e-10)


def test_the_branch_is_right_where_the_phase_turns_many_times_a_step():
    """With Γ = √(1 − h²/4), Verlet's oscillator is a rotation by θ = 2 asin(h/2), and R = e^{−iDnθ/2}."""
    size, step, steps = 64, 1.1, 25
    engine = system(
        size, step, steps, potential={"kind": "harmonic", "omega": 1.0}, width=np.sqrt(1 - step**2 / 4)
    )
    _, factors = trajectories(engine, np.zeros((2 * size, 1)))
    np.testing.assert_allclose(
        factors[:, 0], np.exp(-1j * size * np.arange(steps + 1) * np.arcsin(step / 2)), atol=1e-10
    )


@pytest.mark.parametrize(("integrator", "order"), [("verlet", 2), ("fourth_order", 4)])
def test_order_of_convergence(integrator, order):
    derivatives, start, end = monodromy.henon_heiles(SIGMA), np.array([1.0, -0.5, 0.3, 0.8]), 4.0

    def flow(_, y):
        value, gradient, hessian = derivatives(y[:2])
        matrix = y[5:].reshape(4, 4)
        return [
            *y[2:4],
            *-gradient,
            y[2:4] @ y[2:4] / 2 - value,
            *matrix[2:].ravel(),
            *(-hessian @ matrix[:2]).ravel(),
        ]

    exact = solve_ivp(flow, (0, end), [*start, 0, *np.eye(4).ravel()], "DOP853", rtol=1e-13, atol=1e-13).y[
        :, -1
    ]
    square = monodromy.prefactor_square(exact[5:].reshape(4, 4), np.eye(2)) * np.exp(2j * exact[4] / EPSILON)
    counts, errors = np.array([20, 40, 80]), []
    for steps in counts.tolist():
        points, factors = trajectories(system(2, end / steps, steps, integrator=integrator), start[:, None])
        errors.append([np.abs(points[-1, :, 0] - exact[:4]).max(), abs(factors[-1, 0] ** 2 - square)])
    np.testing.assert_allclose(-np.polyfit(np.log(counts), np.log(errors), 1)[0], order, atol=0.1)


@pytest.mark.parametrize("every", [1, 7, 1000])
def test_outputs_are_the_same_however_they_are_spaced_and_cut_into_calls(every):
    starts = np.random.default_rng(0).normal(0, 0.5, (4, 9))
    points, factors = trajectories(system(2, 0.1, 150), starts)
    engine = system(2, 0.1, 150, output_every=every)
    engine.propagator("prefactor", 1)._steps_a_call = 11
    sparse = trajectories(engine, starts)
    np.testing.assert_allclose(sparse[0], points[engine.problem.output_steps], atol=1e-12)
    np.testing.assert_allclose(sparse[1], factors[engine.problem.output_steps], atol=1e-10)


@pytest.mark.parametrize("size", [2, 8])
def test_the_tangent_map_is_the_derivative_of_the_flow(size):
    rng = np.random.default_rng(1)
    engine, start = system(size, 0.2, 12, masses=rng.uniform(1, 2, size)), rng.normal(0, 0.5, (2 * size, 1))
    propagator, moves = engine.propagator("tangent", 1), 1e-6 * np.eye(2 * size)
    propagator.start(np.hstack([start + moves, start - moves, start]))
    propagator.advance(12, lambda: None)
    forward, backward = np.hsplit(propagator.points()[:, :-1], 2)
    (columns,) = propagator.stability.matrices(propagator.state, 4 * size + 1)
    np.testing.assert_allclose(columns[:, :, -1].T, (forward - backward) / 2e-6, atol=1e-8)
