"""The six figures. Marks are measurements, and dashed lines are closed forms or predictions."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from PIL import Image

from . import theory
from .runner import Runs
from .studies import DENSITIES, HARMONIC_OBSERVABLES, WEIGHTS, Studies, henon_heiles_packet
from .theory import Packet

_NAMES = {"husimi": "Husimi", "sqrt_husimi": "sqrt-Husimi", "optimal": "optimal"}
_TITLES = {"q1": "$q_1$", "p1": "$p_1$", "energy": "potential + kinetic"}
_STYLES = (("#d55e00", "s"), ("#0072b2", "^"), ("#009e73", "o"), ("#cc79a7", "D"))
_STYLE: dict[Any, tuple[str, str]] = dict(zip(DENSITIES, _STYLES, strict=False))
_STYLE |= dict(zip(WEIGHTS, (_STYLES[1], _STYLES[3], _STYLES[0], _STYLES[2]), strict=True))


def _rms(x: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(x**2, axis=0))


def _name(key: Any) -> str:
    return _NAMES[key] if key in _NAMES else " / ".join(_NAMES[density] for density in key)


def _measured(axes: Axes, key: Any, x: Any, y: Any) -> None:
    colour, marker = _STYLE[key]
    axes.plot(x, y, color=colour, marker=marker, markersize=3.5, linewidth=0.9, label=_name(key))


def _expected(axes: Axes, key: Any, x: Any, y: Any, kind: str = "theory") -> None:
    axes.plot(x, y, "--", color=_STYLE[key][0], linewidth=1.6, label=f"{_name(key)}, {kind}")


def _grid(rows: int, columns: int, title: str, ylabel: str, **shared: Any) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(9.6, 2.5 * rows + 1.1), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, subplot_kw={"yscale": "log"}, **shared)
    figure.suptitle(title)
    figure.supylabel(ylabel, fontsize="medium")
    for axes in panels.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
    return figure, panels


def _finish(figure: Figure, panels: np.ndarray, *xlabels: str) -> Figure:
    for axes, label in zip(panels[-1], xlabels * panels.shape[1], strict=False):
        axes.set_xlabel(label)
    for axes in panels.flat:
        low, high = axes.get_ylim()
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 150 * low else (1,)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    handles, labels = panels[0, 0].get_legend_handles_labels()
    columns = len(labels) if len(labels) < 6 else 4
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _title(axes: Axes, name: str, detail: str = "") -> None:
    axes.set_title(", ".join(filter(None, [_TITLES.get(name, name), detail])), fontsize="medium")


def _size(runs: Runs, parts: int = 1) -> str:
    return f"{len(runs.results)} runs of $N = 2^{{{np.log2(runs.samples / parts):g}}}$"


def _against_samples(axes: Axes, by_key: dict[Any, Runs], name: str, variances: dict[Any, Any]) -> None:
    axes.set_xscale("log")
    for key, runs in by_key.items():
        samples, values = runs.convergence(name)
        _measured(axes, key, samples, _rms(values - theory.mean(name, Packet(1))))
    for key, variance in variances.items():
        _expected(axes, key, samples, np.sqrt(variance / samples))


def _crude_variances(name: str, packet: Packet, t: Any = 0.0) -> dict[str, Any]:
    """Those that have a closed form."""
    known = {"sqrt_husimi": theory.sqrt_husimi(name, packet, t).real}
    if name == "norm":
        known["optimal"] = theory.optimal_norm(packet.dimension).real * np.ones_like(t)
    return known


def weights(studies: Studies) -> Figure:
    size = _size(next(iter(studies.weights.values()))[WEIGHTS[0]])
    title = f"The weighted estimator at t = 0, for four weights $W$ ({size})"
    figure, panels = _grid(2, len(studies.weights), title, "RMS error", sharex=True)
    for row, name in zip(panels, ("norm", "q1"), strict=True):
        for axes, (d, by_weight) in zip(row, studies.weights.items(), strict=True):
            known = [w for w in WEIGHTS if w in theory.WEIGHT_MOMENTS and name == "norm"]
            _against_samples(axes, by_weight, name, {w: theory.weighted_norm(w, d).real for w in known})
            _title(axes, name, f"D = {d}")
    return _finish(figure, panels, "samples N")


def initial(studies: Studies) -> Figure:
    dimensions = list(studies.initial)
    first = studies.initial[dimensions[0]]["husimi"]
    figure, panels = _grid(3, 3, f"The three densities at t = 0 ({_size(first)})", "RMS error", sharex="col")
    for (*by_samples, by_dimension), name in zip(panels, ("norm", "q1", "p1"), strict=True):
        for axes, d in zip(by_samples, (dimensions[0], dimensions[-1]), strict=True):
            _against_samples(axes, studies.initial[d], name, _crude_variances(name, Packet(d)))
            _title(axes, name, f"D = {d}")
        for density in DENSITIES:
            values = np.hstack([studies.initial[d][density].field(name, "value") for d in dimensions])
            _measured(by_dimension, density, dimensions, _rms(values - theory.mean(name, Packet(1))))
        known = [_crude_variances(name, Packet(d)) for d in dimensions]
        for density in known[0]:
            _expected(by_dimension, density, dimensions, [np.sqrt(v[density] / first.samples) for v in known])
        by_dimension.set_xticks(dimensions)
        _title(by_dimension, name, "largest N")
    return _finish(figure, panels, "samples N", "samples N", "dimension D")


def harmonic(studies: Studies) -> Figure:
    packet, first = studies.harmonic_packet, studies.harmonic["husimi"]
    title = f"One period of the {packet.dimension}-D harmonic oscillator ({_size(first)})"
    figure, panels = _grid(2, 3, title, "RMS error", sharex=True, sharey="row")
    fine = np.linspace(0, first.times[-1], 200)
    for axes, name in zip(panels.flat, (*HARMONIC_OBSERVABLES, "energy"), strict=True):
        parts = ("potential", "kinetic") if name == "energy" else (name,)
        for density, runs in studies.harmonic.items():
            values = sum(runs.field(part, "value") for part in parts)
            _measured(axes, density, runs.times, _rms(values - theory.mean(name, packet, runs.times)))
        for density, variance in _crude_variances(name, packet, fine).items():
            _expected(axes, density, fine, np.sqrt(variance / first.samples))
        _title(axes, name)
    return _finish(figure, panels, "time")


def prefactor(studies: Studies) -> Figure:
    title = "The mean prefactor in the 6-D Hénon–Heiles potential"
    figure, panels = _grid(1, len(studies.henon_heiles), title, "mean $|R_t(y)\\,R_t(z)|$", sharey=True)
    for axes, (k, by_density) in zip(panels[0], studies.henon_heiles.items(), strict=True):
        for density, runs in by_density.items():
            _measured(axes, density, runs.times, runs.diagnostic("mean_prefactor").mean(axis=0))
        _title(axes, f"$q_0$ = {k:g}", f"E = {theory.henon_heiles_energy(henon_heiles_packet(k)):.2f}")
    return _finish(figure, panels, "time")


def _intrinsic(studies: Studies, title: str, densities: tuple[str, ...], *, predicted: bool) -> Figure:
    size = _size(next(iter(studies.henon_heiles.values()))["husimi"], parts=3)
    columns, title = len(studies.henon_heiles), f"{title} ({size})"
    figure, panels = _grid(2, columns, title, "RMS of $|A_N - A_{2N}|$", sharex=True)
    for row, name in zip(panels, ("norm", "q1"), strict=True):
        for axes, (k, by_density) in zip(row, studies.henon_heiles.items(), strict=True):
            for density in densities:
                runs = by_density[density]
                _measured(axes, density, runs.times, _rms(runs.field(name, "intrinsic_error")))
                if predicted:
                    prediction = _rms(runs.field(name, "intrinsic_error_predicted"))
                    _expected(axes, density, runs.times, prediction, "$\\sqrt{3V_t/2N}$")
            _title(axes, name, f"$q_0$ = {k:g}")
    return _finish(figure, panels, "time")


def intrinsic(studies: Studies) -> Figure:
    return _intrinsic(
        studies, "The intrinsic error in the Hénon–Heiles potential", DENSITIES, predicted=False
    )


def prediction(studies: Studies) -> Figure:
    return _intrinsic(studies, "The intrinsic error and its prediction", DENSITIES[1:], predicted=True)


def save(figure: Figure, path: Path) -> None:
    """With a palette, the file has a third of the size. Pillow comes with matplotlib."""
    figure.savefig(buffer := io.BytesIO(), dpi=100)
    Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


FIGURES: tuple[Callable[[Studies], Figure], ...] = (
    weights,
    initial,
    harmonic,
    prefactor,
    intrinsic,
    prediction,
)
