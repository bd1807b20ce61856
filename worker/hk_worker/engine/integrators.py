"""Symplectic integrators, as the fractions of a step that successive Störmer–Verlet stages take."""

_OUTER = 1 / (4 - 4 ** (1 / 3))

FRACTIONS: dict[str, tuple[float, ...]] = {
    "verlet": (1.0,),
    # Suzuki's composition: Σa = 1 and Σa³ = 0. Unlike the triple jump, no stage is longer than the step.
    "fourth_order": (_OUTER, _OUTER, 1 - 4 * _OUTER, _OUTER, _OUTER),
}
