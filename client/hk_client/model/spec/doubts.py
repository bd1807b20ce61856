"""Signs, in how a job with units was typed, that its numbers do not mean what its writer meant."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hk_client.model import units
from hk_client.model.formula.local import derivatives
from hk_client.model.formula.nodes import Call, distinct
from hk_client.model.problem import Plugin, Problem
from hk_client.model.scales import IMPLAUSIBLE_WIDTH, scales_of
from hk_client.model.spec.context import Quantity
from hk_client.model.spec.dimensions import COORDINATES, inferred
from hk_client.model.spec.fields import tidy_keys
from hk_client.model.spec.formulas import LENGTH_UNITS
from hk_client.model.spec.potentials import Expression

LIGHTEST_NUCLEUS = 500  # electron masses; H₂'s reduced mass is 918, and no atom's mass in amu is as large
_LARGEST_ENERGY = 1.0  # hartree, 27 eV: beyond any bond
_ATOMIC = {"hartree", "bohr", "me", "hbar", "rad", "deg", "e"}
_PARAMETER = "potential.parameters."
_USUAL = {units.ENERGY: "cm^-1", units.LENGTH: "angstrom", units.TIME: "fs", units.MASS: "amu"}
_READ_AS = {units.ENERGY: "hartree", units.LENGTH: "bohr", units.MASS: "electron masses"}


class _Typing:
    """Which kinds of quantity a job gives in units other than atomic ones."""

    def __init__(self, typed: list[Quantity]) -> None:
        self.real = [
            q
            for q in typed
            if q.unit
            and {name for name, _ in units.factors(q.unit)} - _ATOMIC
            and not q.path.endswith("temperature")
        ]
        self.example = {units.measure(q.unit)[1]: q.unit for q in self.real}
        self.weighted = any(q.dimension and units.is_mass_weighted(q.unit, q.dimension) for q in self.real)
        symbols = {name for q in self.real for name, _ in units.factors(q.unit)}
        self.lengths = bool(symbols & {"angstrom", "nm", "pm", "m"})

    def is_suspect(self, plain: Quantity) -> bool:
        """Whether a plain number is likely to lack its unit. One that is usual in atomic units may stand."""
        dimension, size = plain.dimension, abs(plain.number)
        if not size or dimension in (None, units.NUMBER):
            return False
        if plain.path.endswith("temperature"):
            return False  # The thermal state has a note of its own for this.
        if dimension in self.example:
            return True
        if dimension == units.ENERGY:
            return size > _LARGEST_ENERGY and not plain.path.endswith(("offset", "min", "max"))
        if dimension == units.MASS:
            return size < LIGHTEST_NUCLEUS and self.lengths and not self.weighted
        if dimension == units.LENGTH and {units.MASS, units.ENERGY} <= self.example.keys():
            return True
        return self.lengths and bool(dimension and dimension.length)


def doubts(
    potential: Any, problem: Problem, keys: Mapping[str, Any], typed: list[Quantity]
) -> tuple[str, ...]:
    """`keys` are the job as it was typed, and `typed` the numbers in it."""
    typing = _Typing(typed)
    found = list(_units_named_like_parameters(potential, typed))
    if not typing.real:
        return tuple(found[:3])
    if isinstance(potential, Expression):
        typed = _with_dimensions(potential, problem, typed, typing)
        found += _dimensionless(potential, problem, typed, typing)
    if (
        not found
        and "masses" not in keys
        and typing.lengths
        and not typing.weighted
        and (problem.masses == 1).all()
    ):
        found.append(
            "masses is left out, so it is that of an electron. "
            'Give it, as in "12 amu", or write "1 me" if you mean that.'
        )
    plain = [q for q in typed if not q.unit and typing.is_suspect(q)]
    # A width is often worked out as mω in atomic units, so it is judged by how well it fits.
    if not _is_far_too_narrow(problem):
        plain = [q for q in plain if not q.path.endswith("width")]
    return (*found[:3], *_plain_numbers(plain, typing), *_missing_width(problem, keys, typing))


def _plain_numbers(plain: list[Quantity], typing: _Typing) -> Iterator[str]:
    if not plain:
        return
    by_key: dict[str, Quantity] = {}
    for q in plain:
        by_key.setdefault(re.sub(r"\[\d+\]", "", q.path), q)
    first, *others = by_key.values()
    assert first.dimension is not None
    number, usual = f"{first.number:g}", typing.example.get(first.dimension) or _USUAL.get(first.dimension)
    also = f" The same holds for {', '.join(q.path for q in others[:5])}." if others else ""
    cure = f'Write its unit, as in "{number} {usual}"' if usual else "Write its unit"
    yield (
        f"{first.path} is a bare number among quantities with units, so it was read as {number} "
        f'{_READ_AS.get(first.dimension, "atomic units")}. {cure}, or "{number} au" if you mean that.{also}'
    )


def _width_ratios(problem: Problem) -> np.ndarray:
    known = scales_of(problem).known
    widths = known[0].widths if known else np.zeros(problem.dimension)
    return np.asarray(problem.state.width.diagonal()[widths > 0] / widths[widths > 0])


def _is_far_too_narrow(problem: Problem) -> bool:
    """Whether the width is nearer to mω if it is read in Å⁻², which makes it 3.6 times smaller."""
    ratios = _width_ratios(problem)
    return scales_of(problem).in_well is not None and bool((ratios > units.unit_size("angstrom")).all())


def _missing_width(problem: Problem, keys: Mapping[str, Any], typing: _Typing) -> Iterator[str]:
    state = keys["initial_state"]
    left_out = isinstance(state, Mapping) and "width" not in tidy_keys(state)
    is_default = np.array_equal(problem.state.width, np.eye(problem.dimension))
    if not (left_out and is_default and (typing.lengths or units.MASS in typing.example)):
        return
    misfit = np.exp(abs(np.log(_width_ratios(problem))).max(initial=0))
    # Beyond that, the review warns of any width.
    if 1.2 < misfit <= IMPLAUSIBLE_WIDTH or scales_of(problem).in_well is None:
        yield "initial_state.width is left out, so it is 1 bohr⁻², whatever the masses are. Give it."


def _with_dimensions(
    potential: Expression, problem: Problem, typed: list[Quantity], typing: _Typing
) -> list[Quantity]:
    """`typed`, with the dimension that the formula gives each plain parameter."""
    parameters = [(q.path.removeprefix(_PARAMETER), q) for q in typed if q.path.startswith(_PARAMETER)]
    if all(q.unit for _, q in parameters):
        return typed
    known = {name: units.measure(q.unit)[1] for name, q in parameters if q.unit and units.factors(q.unit)}
    if typing.lengths and not typing.weighted:
        known[COORDINATES] = units.LENGTH
    dimensions = inferred(potential, problem, known) | known
    return [
        q._replace(dimension=dimensions.get(q.path.removeprefix(_PARAMETER)))
        if q.path.startswith(_PARAMETER)
        else q
        for q in typed
    ]


def _dimensionless(
    potential: Expression, problem: Problem, typed: list[Quantity], typing: _Typing
) -> Iterator[str]:
    """V = ω q²/2 + … is written in a dimensionless normal coordinate, whose mass is 1/ω."""
    if typing.lengths or isinstance(problem.potential, Plugin):
        return
    energies = [
        units.quantity(q.number, q.unit)
        for q in typing.real
        if q.path.startswith(_PARAMETER) and units.measure(q.unit)[1] == units.ENERGY
    ]
    if not energies:
        return
    stiffness = derivatives(problem.potential, np.zeros(problem.dimension)).hessian.diagonal()
    if not (np.isfinite(stiffness).all() and (stiffness > 0).all()):
        return
    is_frequency = all(np.isclose(energies, k, rtol=1e-6, atol=0).any() for k in stiffness)
    is_polynomial = not any(isinstance(node, Call) for node in distinct(problem.potential))
    left_out = not any(q.path == "masses" for q in typed)
    # With ω² q²/2, the coordinates are mass-weighted, and the mass 1 is right.
    is_weighted = all(np.isclose(np.square(energies), k, rtol=1e-6, atol=0).any() for k in stiffness)
    if np.allclose(problem.masses * stiffness, 1, rtol=0.3) or is_weighted:
        return
    if (is_frequency and is_polynomial) or left_out:
        masses = ", ".join(f"{1 / k:.8g}" for k in stiffness[:6]) + ", …" * (len(stiffness) > 6)
        yield (
            f"The potential's constants are energies, but q is in bohr, with the mass "
            f"{problem.masses[0]:.6g}{', since masses is left out' * left_out}. If q is a dimensionless "
            f"normal coordinate, its mass is 1/ω: set masses to [{masses}], or use the kind force_field."
        )


def _units_named_like_parameters(potential: Any, typed: list[Quantity]) -> Iterator[str]:
    """The texts 1/A and 2 m are quantities, even beside the parameters A and m."""
    for q in typed:
        name = q.unit.removeprefix("/").partition("^")[0]
        is_divisor = q.unit.startswith("/")
        looks_named = name in (LENGTH_UNITS if is_divisor else ("a", "m", "s", "g"))
        other = q.path.startswith(_PARAMETER) and q.path != _PARAMETER + name
        if looks_named and other and name in potential.parameters:
            formula = f"{q.number:g} / {q.unit[1:]}" if is_divisor else f"{q.number:g}*{q.unit}"
            yield (
                f"In {q.path}, {name} was read as a unit and not as the parameter {name}. "
                f'Write "{formula}" for the parameter, or spell the unit out.'
            )
