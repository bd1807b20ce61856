"""An ASE calculator that remembers another's answers in a file, so that a long calculation can resume.

The file is JSON, with a line for each geometry. Importing this module needs ASE.
"""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from ase.calculators.calculator import Calculator, PropertyNotImplementedError, all_changes

from hk_client.errors import MoleculeError

_HEADER = json.dumps({"herman_kluk_evaluations": 1})
_DECIMALS = 9  # of positions in Å: geometries that agree so far are the same
# In eV and eV/Å. A self-consistent field repeats itself this well, and two methods never agree so well.
_SAME_CALCULATOR = 1e-3


class Remembering(Calculator):
    """`on_point` is called once for each geometry that is asked for, whether it is known or new."""

    def __init__(
        self, calculator: Any, path: str | os.PathLike[str] | None, on_point: Callable[[], Any]
    ) -> None:
        super().__init__()
        self.implemented_properties = ["energy", "forces", "dipole"]
        self._calculator, self._on_point = calculator, on_point
        self._path = None if path is None else Path(path).expanduser()
        self._known = {} if self._path is None else _read(self._path)
        self._unchecked = bool(self._known)

    def calculate(self, atoms: Any = None, properties: Any = None, system_changes: Any = all_changes) -> None:
        super().calculate(atoms, properties, system_changes)
        key = _key(atoms.numbers.tolist(), atoms.positions)
        if self._unchecked:
            self._check(atoms)
        if key not in self._known:
            self._known[key] = point = self._evaluate(atoms)
            if self._path is not None:
                with self._path.open("a", encoding="utf-8") as file:
                    # The line break comes first, in case the last line was cut off.
                    file.write("\n" + json.dumps(point))
        point = self._known[key]
        arrays: dict[str, Any] = {
            name: np.array(point[name]) for name in ("forces", "dipole") if name in point
        }
        self.results = arrays | {"energy": point["energy"]}
        self._on_point()

    def _check(self, atoms: Any) -> None:
        """A calculator's settings cannot all be read, so the file's first point is computed again."""
        first, probe = next(iter(self._known.values())), atoms.copy()
        same = first["numbers"] == atoms.numbers.tolist()
        if same:
            probe.positions = first["positions"]
            now = self._evaluate(probe)
            same = all(
                abs(np.subtract(now[k], first[k])).max() < _SAME_CALCULATOR for k in ("energy", "forces")
            )
        if not same:
            raise MoleculeError(
                f"the cache {self._path} is of another molecule, charge or calculator; name another file"
            )
        self._unchecked = False

    def _evaluate(self, atoms: Any) -> dict[str, Any]:
        probe = atoms.copy()
        probe.calc, probe.constraints = self._calculator, []
        try:
            found = {"forces": probe.get_forces(), "energy": probe.get_potential_energy()}
        except PropertyNotImplementedError:
            raise MoleculeError(
                "the calculator must give energies and forces; ase.calculators.fd.FiniteDifferenceCalculator "
                "adds forces to one that has none"
            ) from None
        if "dipole" in getattr(self._calculator, "implemented_properties", ()):
            with suppress(PropertyNotImplementedError):  # Some give it only with certain settings.
                found["dipole"] = probe.get_dipole_moment()
        if not all(np.isfinite(value).all() for value in found.values()):
            raise MoleculeError("the calculator gave a number that is not finite")
        geometry = {"numbers": atoms.numbers, "positions": atoms.positions}
        return {name: np.asarray(value).tolist() for name, value in (geometry | found).items()}


def _key(numbers: list[int], positions: Any) -> tuple[float, ...]:
    return (*numbers, *np.round(positions, _DECIMALS).ravel().tolist())


def _read(path: Path) -> dict[tuple[float, ...], dict[str, Any]]:
    """The points in the file, which is started if it is missing or empty."""
    try:
        lines = path.read_text(encoding="utf-8", errors="replace").splitlines() if path.exists() else []
        if not lines:
            path.write_text(_HEADER, encoding="utf-8")
    except OSError as error:
        raise MoleculeError(f"cannot use {path} as a cache: {error.strerror}") from None
    if lines and lines[0] != _HEADER:
        raise MoleculeError(f"{path} is not a force field's cache, and is left as it is; name another file")
    known = {}
    for line in lines[1:]:
        try:
            point = json.loads(line)
            np.reshape(point["forces"], np.shape(point["positions"])) * float(point["energy"])
            known[_key(point["numbers"], point["positions"])] = point
        except (ValueError, KeyError, TypeError):
            continue  # A damaged line is computed again.
    return known
