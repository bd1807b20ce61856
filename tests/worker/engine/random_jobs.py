"""Small random 1-D jobs, their answers by plain NumPy, and whether a result is honest about its errors.

The references share no code with the engine: a split operator on a wide, fine grid, and for `wigner`
classical trajectories from a lattice. Herman–Kluk is held to the quantum answer.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

import hk_client

SIGMAS = 4.5

# A formula with the parameters a and b, then V and the force. A few shapes keep the kernels few.
POTENTIALS = {
    "well": (
        "a*q1^2 + b*q1^4",
        lambda x, a, b: a * x**2 + b * x**4,
        lambda x, a, b: -x * (2 * a + 4 * b * x * x),
    ),
    "barrier": (
        "a*exp(-(q1/b)^2)",
        lambda x, a, b: a * np.exp(-((x / b) ** 2)),
        lambda x, a, b: 2 * a * x / b**2 * np.exp(-((x / b) ** 2)),
    ),
    "step": (
        "a/2*tanh(q1/b)",
        lambda x, a, b: a / 2 * np.tanh(x / b),
        lambda x, a, b: -a / (2 * b) * (1 - np.tanh(x / b) ** 2),
    ),
}


class Drawn(NamedTuple):
    spec: dict
    shape: str
    functions: dict  # of the position, by observable; the others are energy and autocorrelation


def draw(seed):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")

    shape = str(rng.choice(["well", "well", "barrier", "step"]))
    method = str(rng.choice(["herman_kluk", "herman_kluk", "wigner", "exact"]))
    epsilon, width = between(0.01, 0.5), between(0.4, 2.5)
    spread = np.sqrt(epsilon / (2 * width))
    if shape == "well":  # one in five is a double well
        a, b = (0.5, between(1e-3, 0.2)) if rng.random() < 0.8 else (-0.5, between(0.1, 0.3))
        q, p, end, offset = between(0.3, 2), 0.0, between(2, 15), between(0.2, 3)
    else:  # the packet's energy is 1/2
        a, b = between(0.15, 1.5), between(0.05, 2)
        q, p, offset = -round(float(2.5 * b + 4 * spread), 2), 1.0, 0.0
        end = -2 * q
    steps = max(4, round(end / between(0.01, 0.4) / 4) * 4)
    centre, sharpness, rate = between(0.2, 2), between(0.05, 1), round(between(0.3, 4) / spread, 2)
    choices = [
        {"q1": lambda x: x, "energy": None},
        {"beyond_plane": lambda x: x > offset},
        {f"exp(-((q1-{centre})/{sharpness})^2)": lambda x: np.exp(-(((x - centre) / sharpness) ** 2))},
        {f"exp({rate}*q1)": lambda x: np.exp(rate * x)} if method == "wigner" else {"autocorrelation": None},
    ]
    functions = choices[rng.integers(len(choices))]
    plane = {"kind": "beyond_plane", "normal": [1], "offset": offset}
    spec = {
        "method": method,
        "epsilon": epsilon,
        "potential": {"formula": POTENTIALS[shape][0], "parameters": {"a": a, "b": b}},
        "initial_state": {"q": [q], "p": [p], "width": width},
        "observables": [plane if name == "beyond_plane" else name for name in functions],
        "time": {"step": end / steps, "end": end, "output_every": steps // 4},
        "sampling": {"samples": int(rng.choice([2048, 8192])), "seed": seed},
    }
    if rng.random() < 0.25:
        spec["time"]["integrator"] = "fourth_order"
    if rng.random() < 0.2:
        spec["time"] = {"step": "auto", "end": end}
    return Drawn(spec, shape, functions)


def _numbers(job):
    spec, state = job.spec, job.spec["initial_state"]
    a, b = spec["potential"]["parameters"].values()
    return spec["epsilon"], state["q"][0], state["p"][0], state["width"], a, b


def _steps(job, interval, fineness):
    scale = 0.25 if job.shape == "well" else min(0.5, _numbers(job)[-1])
    return fineness * int(np.ceil(interval / (0.1 * scale)))


def quantum(job, times, fineness):
    epsilon, q, p, width, a, b = _numbers(job)
    reach_q, reach_p = 8 * np.sqrt(epsilon / (2 * width)), 8 * np.sqrt(epsilon * width / 2)
    if job.shape == "well":
        half = 1.5 * (abs(q) + reach_q) + 2
        fastest = np.sqrt(reach_p**2 + 2 * POTENTIALS["well"][1](abs(q) + 0.7 * reach_q, abs(a), b)) + 1
        spacing = min(np.pi * epsilon / fastest, 0.02)
    else:
        fastest = np.sqrt((p + reach_p) ** 2 + 2 * a)
        half, spacing = (
            abs(q) + reach_q + fastest * times[-1],
            min(np.pi * epsilon / fastest / 1.3, b / 3, 0.025),
        )
    count = fft.next_fast_len(int(2 * half / spacing))
    x, k = np.linspace(-half, half, count, endpoint=False), 2 * np.pi * fft.fftfreq(count, 2 * half / count)
    potential = POTENTIALS[job.shape][1](x, a, b)
    wave = np.exp((1j * p - width / 2 * (x - q)) * (x - q) / epsilon)
    wave /= np.linalg.norm(wave)
    start, rows = wave.copy(), []
    for interval in np.diff(times, prepend=0.0):
        if steps := _steps(job, interval, fineness):
            h = interval / steps
            kick, drift = np.exp(-0.5j * h * potential / epsilon), np.exp(-0.5j * h * epsilon * k**2)
            for _ in range(steps):
                wave = kick * fft.ifft(drift * fft.fft(kick * wave))
        density, moving = np.abs(wave) ** 2, np.abs(fft.fft(wave, norm="ortho")) ** 2
        row = {name: density @ f(x) for name, f in job.functions.items() if f}
        row |= {
            "energy": density @ potential + moving @ (epsilon * k) ** 2 / 2,
            "autocorrelation": np.vdot(start, wave),
        }
        if "beyond_plane" in row:
            row["beyond_plane"] = _beyond(wave, half, job.spec["observables"][0]["offset"])
        rows.append(row)
    return {name: np.array([row[name] for row in rows]) for name in job.functions}


def _beyond(wave, half, offset):
    """By the trapezoid rule on 64 times the points."""
    transform, middle = fft.fft(wave), len(wave) // 2
    fine = (
        np.abs(fft.ifft(np.concatenate([transform[:middle], np.zeros(63 * len(wave)), transform[middle:]])))
        ** 2
    )
    x = np.linspace(-half, half, len(fine), endpoint=False)
    return fine @ np.clip((x - offset) / (x[1] - x[0]) + 0.5, 0, 1) / fine.sum()


def classical(job, times, fineness):
    """A weighted Fibonacci lattice over a Gaussian that is 1.5 times as wide, to meet the tails."""
    epsilon, q, p, width, a, b = _numbers(job)
    count, stride = {1: (2584, 1597), 2: (4181, 2584)}[fineness]
    z = 1.5 * special.ndtri((np.arange(count) * np.array([[1], [stride]]) % count + 0.5) / count)
    weights = np.exp(-(z**2).sum(axis=0) / 2 * (1 - 1.5**-2))
    weights /= weights.sum()
    x, v = q + z[0] * np.sqrt(epsilon / (2 * width)), p + z[1] * np.sqrt(epsilon * width / 2)
    _, potential, force = POTENTIALS[job.shape]
    rows = []
    for interval in np.diff(times, prepend=0.0):
        steps = _steps(job, interval, fineness)
        for _ in range(steps):
            x = x + interval / steps / 2 * v
            v = v + interval / steps * force(x, a, b)
            x = x + interval / steps / 2 * v
        row = {name: weights @ f(x) for name, f in job.functions.items() if f}
        rows.append(row | {"energy": weights @ (v**2 / 2 + potential(x, a, b))})
    return {name: np.array([row[name] for row in rows]) for name in job.functions}


def reference(job, times):
    """By observable, the value and its own error, from two steps."""
    method = classical if job.spec["method"] == "wigner" else quantum
    coarse, fine = method(job, times, 1), method(job, times, 2)
    lattice, trapezoid = 3e-4 * (method is classical), 1e-6 if "beyond_plane" in fine else 1e-12
    return {
        name: (
            x + (x - coarse[name]) / 3,
            np.abs(x - coarse[name]).max() / 2 + lattice * np.abs(x).max() + trapezoid,
        )
        for name, x in fine.items()
    }


class Outcome(NamedTuple):
    flagged: bool  # by a warning, or by a refusal
    right: bool  # within all its stated errors, at all times
    harmless: bool  # within three standard errors or 1%, so that no flag was needed
    detail: str


def judge(job):
    try:
        result = hk_client.run(job.spec, workers=1)
    except hk_client.JobFailed as error:
        return Outcome(flagged=True, right=False, harmless=False, detail=str(error))
    rows = np.unique(np.linspace(0, len(result.times) - 1, 5).round().astype(int))
    worst = needed = 0.0
    for name, (truth, slack) in reference(job, result.times[rows]).items():
        series, size = result[name], np.abs(truth).max()
        off = np.abs(series.value[rows] - truth) - slack
        stated = SIGMAS * series.stderr[rows] + 2 * series.step_error[rows]
        stated += result.diagnostics.get("method_error", {}).get(name, 0.0)
        worst = max(worst, (off / (stated + 1e-300)).max())
        needed = max(needed, (off / np.maximum(3 * series.stderr[rows], 0.01 * size + 1e-300)).max())
    detail = f"{worst:.2g} times its stated errors, {needed:.2g} times what is harmless. {result.warnings}"
    return Outcome(bool(result.warnings), worst <= 1, needed <= 1, detail)
