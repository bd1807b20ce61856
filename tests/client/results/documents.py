"""Result documents made by hand, with one observable of each shape."""

import numpy as np

TIMES = np.linspace(0, 4, 5)


def curve(value, stderr=0.01, unit=""):
    value = np.asarray(value, dtype=float)
    error = np.broadcast_to(stderr, value.shape)
    fields = {"value": value, "stderr": error, "variance": error**2 * 4096}
    fields |= {"normalized": value / 2, "normalized_stderr": error / 4}
    return {"dims": ["time"], "axes": {}, "unit": unit} | {key: v.tolist() for key, v in fields.items()}


def complex_curve(value, stderr=0.01):
    error = np.broadcast_to(stderr, value.shape)
    fields = {"real": value.real, "imag": value.imag, "stderr": error, "variance": error**2 * 4096}
    return {"dims": ["time"], "axes": {}, "unit": ""} | {key: v.tolist() for key, v in fields.items()}


def document(observables, times=TIMES, **changes):
    return {
        "format": 1,
        "state": "succeeded",
        "samples": 4096,
        "times": list(map(float, times)),
        "time_unit": "au",
        "trusted_until": float(times[-1]),
        "warnings": [],
        "observables": observables,
        "diagnostics": {"energy_drift": 1e-4},
        "target_met": None,
        "spec": {"name": "demo", "method": "herman_kluk", "sampling": {"seed": 2**53 - 1}},
        "provenance": {"job": "abc", "cpu_seconds": 0.25},
    } | changes


def every_shape():
    x, y = np.linspace(-2, 2, 7), np.linspace(0, 1, 3)
    density = np.exp(-((x - np.cos(TIMES)[:, None]) ** 2))
    wave = density[..., None] * np.exp(1j * y)
    observables = {
        "q1": curve(np.cos(TIMES), unit="bohr") | {"sampling": {"density": "husimi"}},
        "autocorrelation": complex_curve(np.exp(-0.5j * TIMES)),
        "density": curve(density) | {"dims": ["time", "q1"], "axes": {"q1": x.tolist()}},
        "wave": complex_curve(wave) | {"dims": ["time", "q1", "q2"]},
        "levels": curve(np.exp(-(x**2))) | {"dims": ["energy"], "axes": {"energy": x.tolist()}},
    }
    observables["wave"]["axes"] = {"q1": x.tolist(), "q2": y.tolist()}
    observables["q1"]["normalized"][-1] = None
    observables["q1"]["convergence"] = {"samples": [64], "times": [4.0], "value": [[1]], "stderr": [[None]]}
    return document(observables, trusted_until=3.0, warnings=["The tails are heavy, from t = 4 on."])
