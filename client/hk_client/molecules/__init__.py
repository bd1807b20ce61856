"""From quantum-chemistry files to normal modes, and from those to job specs."""

from hk_client.errors import MoleculeError
from hk_client.molecules.assignment import Level, Levels, vibrational_levels
from hk_client.molecules.bands.options import Vibronic, vibronic
from hk_client.molecules.building import build_force_field, relaxed
from hk_client.molecules.field import QuarticField
from hk_client.molecules.modes import NormalModes
from hk_client.molecules.molecule import Molecule
from hk_client.molecules.readers import normal_modes, read_molecule

__all__ = [
    "Level",
    "Levels",
    "Molecule",
    "MoleculeError",
    "NormalModes",
    "QuarticField",
    "Vibronic",
    "build_force_field",
    "normal_modes",
    "read_molecule",
    "relaxed",
    "vibrational_levels",
    "vibronic",
]
