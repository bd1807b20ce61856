"""From quantum-chemistry files to normal modes, and from those to job specs."""

from hk_client.errors import MoleculeError
from hk_client.molecules.modes import NormalModes
from hk_client.molecules.molecule import Molecule
from hk_client.molecules.readers import normal_modes, read_molecule

__all__ = ["Molecule", "MoleculeError", "NormalModes", "normal_modes", "read_molecule"]
