"""The packet in a quadratic potential, in closed form at any time. Wells, barriers and free modes alike."""

from collections.abc import Iterator

import numpy as np

from hk_client.model.formula.quadratic import Quadratic
from hk_client.model.problem import Problem

from .packets import Packets, initial_matrices, log_det_near_identity, times_at_once

_SERIES_BELOW = 0.01  # in |k|t²; four terms of the series then give every digit


def harmonic_packets(
    problem: Problem, potential: Quadratic, with_phase: bool, stepped: bool = False
) -> Iterator[Packets]:
    """Each mass-weighted normal mode obeys ÿ = −g − ky, so y = s ẏ₀ − (1 − c) g/k and ẏ = c ẏ₀ − s g.

    Here c = cos √k t and s = sin(√k t)/√k. The action is (yẏ − g ∫y dt)/2 − V₀t.
    If `stepped`, the packets are those that the job's integrator would give. That needs a well.
    """
    roots = np.sqrt(problem.masses)
    k, axes = np.linalg.eigh(potential.hessian / np.outer(roots, roots))
    to_q, to_p = axes / roots[:, None], axes * roots[:, None]
    g, value = potential.gradient @ to_q, potential.value
    if stepped:
        shadow, roots = _shadow(k, problem)
        to_q, to_p, minimum = to_q / roots, to_p * roots, -roots * g / k
        value += (shadow * minimum**2 - g**2 / k).sum() / 2
        k, g = shadow, -shadow * minimum
    speed = problem.state.p[0] @ to_q
    first_q, first_p = initial_matrices(problem)
    spread, rate = to_p.T @ first_q.real, to_q.T @ first_p.imag
    every, count = problem.times, times_at_once(problem.dimension)
    for times in np.split(every, range(count, len(every), count)):
        t = times[:, None]
        c, s, first_integral = _cosine(k, t), _sine(k, t), 2 * _sine(k, t / 2) ** 2
        y, velocity = s * speed - first_integral * g, c * speed - s * g
        area = first_integral * speed - g * _second_integral(k, t, s)
        c_rows, s_rows = c[:, :, None], s[:, :, None]
        yield Packets(
            problem,
            times,
            q=problem.state.q[0] + y @ to_q.T,
            p=velocity @ to_p.T,
            action=(y * velocity - g * area).sum(axis=1) / 2 - value * times,
            Q=to_q @ (c_rows * spread) + 1j * (to_q @ (s_rows * rate)),
            P=to_p @ (-k[:, None] * s_rows * spread) + 1j * (to_p @ (c_rows * rate)),
            log_det=_log_det(k, t, c, s, rate @ rate.T) if with_phase else np.full(len(t), np.nan),
            wave_error=np.zeros(len(t)),
            shape_error=np.zeros(len(t)),
        )


def _shadow(k: np.ndarray, problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The integrator's steps follow an oscillator exactly: one with another k and mass μ. Returns k and √μ.

    A step's matrix is [[cos θ, sin θ/μΩ], [−μΩ sin θ, cos θ]], with θ = Ω × the step.
    """
    y, velocity = np.eye(2)[:, :, None] * np.ones_like(k)
    for tau in problem.step * np.array(problem.fractions):
        velocity = velocity - tau / 2 * k * y
        y = y + tau * velocity
        velocity = velocity - tau / 2 * k * y
    frequency = np.arctan2(np.sqrt(-y[1] * velocity[0]), y[0]) / problem.step
    return frequency**2, np.sqrt(np.sqrt(-velocity[0] / y[1]) / frequency)


def _cosine(k: np.ndarray, t: np.ndarray) -> np.ndarray:
    angle = np.sqrt(np.abs(k)) * t
    return np.where(k > 0, np.cos(angle), np.cosh(angle))


def _sine(k: np.ndarray, t: np.ndarray) -> np.ndarray:
    angle = np.sqrt(np.abs(k)) * t
    return t * np.where(angle == 0, 1.0, np.where(k > 0, np.sin(angle), np.sinh(angle)) / angle)


def _second_integral(k: np.ndarray, t: np.ndarray, s: np.ndarray) -> np.ndarray:
    """∫∫ s dt² = (t − s)/k"""
    x = k * t**2
    series = t**3 / 6 * (1 - x / 20 * (1 - x / 42 * (1 - x / 72)))
    return np.where(np.abs(x) < _SERIES_BELOW, series, (t - s) / k)


def _log_det(k: np.ndarray, t: np.ndarray, c: np.ndarray, s: np.ndarray, width: np.ndarray) -> np.ndarray:
    """log det(c + isZ) for the initial width Z in the modes, continuous in t without following it.

    With γ the diagonal of Z, Y = Z/√(γγᵀ) and c + isγ = r e^{iθ}, the determinant is
    Π r e^{iθ} · det((Y + I)/2) · det(I − e^{−2iθ} R), where R = (Y + I)⁻¹(Y − I) has a norm below 1.
    """
    gamma, identity = width.diagonal(), np.eye(len(k))
    scaled, diagonal = width / np.sqrt(np.outer(gamma, gamma)), c + 1j * s * gamma
    turned = np.sqrt(np.maximum(k, 0)) * t  # θ is always in the same quadrant as this.
    theta = turned + np.angle(diagonal * np.exp(-1j * turned))
    mixing = np.linalg.solve(scaled + identity, scaled - identity)
    return (
        (np.log(np.abs(diagonal)) + 1j * theta).sum(axis=1)
        + np.linalg.slogdet((scaled + identity) / 2)[1]
        + log_det_near_identity(-np.exp(-2j * np.nan_to_num(theta))[:, :, None] * mixing)
    )
