"""The zero-point energy and the fundamentals, each assigned by the reference state that shows it."""

from __future__ import annotations

import math
import warnings
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from hk_client.errors import JobFailed, MoleculeError
from hk_client.local.api import sweep
from hk_client.model import units
from hk_client.molecules.field import QuarticField
from hk_client.molecules.references import Surface, references
from hk_client.record.table import label, printable, with_error
from hk_client.result import Result
from hk_client.spectrum import Peak, Spectrum
from hk_client.spectrum.stack import Row, plot_stack

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hk_client.remote.client import Client

SAMPLES = 4096
_PARTNER = 0.25  # another peak of this share of the main one's weight has much of the same character


@dataclass(frozen=True)
class Level:
    """The zero-point energy counts from the minimum, and a fundamental from the zero-point level."""

    mode: int  # from 1; 0 for the zero-point level
    harmonic: float
    energy: float | None  # None if its spectrum has no peak
    error: float | None  # of the sampling, the step and the fit
    left_out: float  # the share of the trajectories that escaped or were chaotic
    # Other levels with much of this mode's character, as in a resonance: energy, and weight over this one's.
    partners: tuple[tuple[float, float], ...] = ()

    @property
    def assignment(self) -> str:
        return f"v{self.mode}" if self.mode else "ZPE"


@dataclass(frozen=True, eq=False, repr=False)
class Levels:
    """What `vibrational_levels` gives. `results` holds the ground state's, and then each mode's."""

    zero_point: Level
    fundamentals: tuple[Level, ...]
    unit: str
    warnings: tuple[str, ...]
    results: tuple[Result, ...]
    _spectra: tuple[Spectrum | None, ...]

    def to_dict(self) -> dict[str, Any]:
        zero_point, *fundamentals = (
            {"assignment": level.assignment} | asdict(level)
            for level in (self.zero_point, *self.fundamentals)
        )
        found = {"unit": self.unit, "zero_point": zero_point, "fundamentals": fundamentals}
        return found | {"warnings": list(self.warnings), "seed": self.results[0].provenance["seed"]}

    def table(self) -> str:
        rows = [("level", label("harmonic", self.unit), label("anharmonic", self.unit), "shift", "left out")]
        notes, digits = [], max(0, 4 - math.floor(math.log10(max(f.harmonic for f in self.fundamentals))))
        for level in (self.zero_point, *self.fundamentals):
            found = ("not found", "")
            if level.energy is not None and level.error is not None:
                found = with_error(level.energy, level.error), f"{level.energy - level.harmonic:+z.{digits}f}"
            rows.append((level.assignment, f"{level.harmonic:.{digits}f}", *found, f"{level.left_out:.0%}"))
            notes += [
                f"{level.assignment} is in resonance with a level at {energy:.{digits}f}, which has "
                f"{share:.0%} as much of its character."
                for energy, share in level.partners
            ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "   ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows
        ]
        notes.append(
            "Errors hold the sampling, the step and the fit. The method's own is not in them: often a tenth "
            "of the shift, and more for the ZPE. Coriolis terms are left out."
        )
        return "\n".join(map(printable, [*lines, "", *notes, *(f"Warning: {w}" for w in self.warnings)]))

    def plot(self) -> Figure:
        """Each reference state's spectrum, with the harmonic level marked."""
        levels, origin = (self.zero_point, *self.fundamentals), self.zero_point.energy or 0.0
        rows = [
            Row(level.assignment, spectrum, *((level.harmonic, level.energy) if level.mode else (0.0, None)))
            for level, spectrum in zip(levels, self._spectra, strict=True)
            if spectrum is not None
        ]
        return plot_stack(rows, origin)

    def __str__(self) -> str:
        return self.table()

    def __repr__(self) -> str:
        return f"<Levels of {len(self.fundamentals)} modes; warnings: {len(self.warnings)}>"


def vibrational_levels(
    surface: Surface,
    *,
    samples: int = SAMPLES,
    seed: int | None = None,
    time: float | str | None = None,
    unit: str | None = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool = False,
) -> Levels:
    """The anharmonic zero-point energy and fundamentals, from one time-averaged spectrum each.

    Args:
        surface: a built force field, a `force_field` potential, a job with any potential, or a file of these.
        samples: trajectories for each level.
        seed: by default the job's, or a fresh one.
        time: the length of a trajectory; by default 60 periods of the fastest mode.
        unit: of the energies; by default cm^-1 if the frequencies can be a molecule's.
        workers: processes on this machine; by default one for each core.
        client: a service to run on instead.
        progress: show a bar on standard error.
    """
    plan = references(surface, samples, seed, time)
    # No molecule vibrates faster than 0.1 hartree, and models with ω near 1 are common.
    unit = unit or ("cm^-1" if plan.job.epsilon == 1 and plan.quanta.max() < 0.1 else None)
    try:
        if unit and plan.job.epsilon != 1:
            raise ValueError("units need epsilon = 1, which is ħ in atomic units")
        size = units.unit_size(unit or "au", units.ENERGY)
    except ValueError as error:
        raise MoleculeError(f"unit: {error}") from None
    job, grid = plan.job.resolved(), {"initial_state": plan.states}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of a job that failed, which is reported below
        if client is None:
            ran = sweep(job, grid, workers=workers, progress=progress)
        else:
            ran = client.sweep(job, grid, progress=progress)
        list(ran)  # a service's sweep runs as it is read
    results = [result for result in ran.results if result is not None]
    spectra = [
        r.spectrum(unit=unit, offset=-plan.floor / size) if r.state == "succeeded" else None for r in results
    ]
    if spectra[0] is None or not spectra[0].peaks:
        cause = "its spectrum has no peak; use more samples" if spectra[0] else results[0].warnings[0]
        raise JobFailed(f"the zero-point level was not found: {cause}", results[0])

    ground = _strongest(spectra[0].peaks)[0]
    zero_point = float(plan.quanta.sum() / 2 / size)
    levels = [Level(0, zero_point, ground.energy, ground.energy_error, _left_out(results[0]))]
    for mode, harmonic in enumerate((plan.quanta / size).tolist(), 1):
        levels.append(_fundamental(mode, harmonic, ground, results[mode], spectra[mode]))
    notes = [f"{note}." for note in surface.notes] if isinstance(surface, QuarticField) else []
    notes += _doubts(levels, results)
    return Levels(levels[0], tuple(levels[1:]), spectra[0].unit, tuple(notes), tuple(results), tuple(spectra))


def _strongest(peaks: tuple[Peak, ...]) -> list[Peak]:
    """The main peak, and then its partners."""
    ordered = sorted(peaks, key=lambda peak: -peak.weight)
    return [peak for peak in ordered if peak.weight >= _PARTNER * ordered[0].weight]


def _left_out(result: Result) -> float:
    return float(sum(result.diagnostics.get("left_out", {}).values()))


def _fundamental(
    mode: int, harmonic: float, ground: Peak, result: Result, spectrum: Spectrum | None
) -> Level:
    # A shifted well gives the reference state a little of the zero-point level too.
    above = tuple(p for p in spectrum.peaks if p.energy - ground.energy > harmonic / 4) if spectrum else ()
    if not above:
        return Level(mode, harmonic, None, None, _left_out(result))
    main, *others = _strongest(above)
    error = math.hypot(main.energy_error, ground.energy_error)
    partners = tuple((peak.energy - ground.energy, peak.weight / main.weight) for peak in others)
    return Level(mode, harmonic, main.energy - ground.energy, error, _left_out(result), partners)


def _doubts(levels: list[Level], results: list[Result]) -> list[str]:
    """The results' warnings, each once, but for those that the column of lost trajectories stands for."""
    found: dict[str, list[str]] = {}
    for level, result in zip(levels, results, strict=True):
        texts = [text for text in result.warnings if "are left out" not in text]
        if level.energy is None and result.state == "succeeded":
            texts.append("No peak stands out from the noise. Use more samples.")
        for text in texts:
            found.setdefault(text, []).append(level.assignment)
    return [f"{', '.join(names)}: {text}" for text, names in found.items()]
