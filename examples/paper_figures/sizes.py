"""How much each mode computes."""

from dataclasses import dataclass
from typing import NamedTuple


class Size(NamedTuple):
    runs: int
    samples: int


@dataclass(frozen=True)
class Mode:
    weights: Size
    initial: Size
    harmonic: Size
    henon_heiles: Size  # the samples are the N of |A_N − A_2N|, so a job has three times as many
    variances: Size
    weight_dimensions: tuple[int, ...] = (1, 6)
    initial_dimensions: tuple[int, ...] = tuple(range(1, 11))
    harmonic_dimension: int = 5
    displacements: tuple[float, ...] = (1.0, 2.0, 2.3)
    henon_heiles_output_every: int = 5


MODES = {
    "tiny": Mode(
        weights=Size(2, 2**10),
        initial=Size(2, 2**10),
        harmonic=Size(2, 2**10),
        henon_heiles=Size(2, 2**7),
        variances=Size(8, 2**11),
        weight_dimensions=(1,),
        initial_dimensions=(1, 2),
        harmonic_dimension=2,
        displacements=(1.0,),
        henon_heiles_output_every=25,
    ),
    "quick": Mode(
        weights=Size(8, 2**14),
        initial=Size(8, 2**15),
        harmonic=Size(12, 2**15),
        henon_heiles=Size(8, 2**13),
        variances=Size(16, 2**16),
        initial_dimensions=(1, 2, 4, 7, 10),
        henon_heiles_output_every=10,
    ),
    "full": Mode(
        weights=Size(100, 2**20),
        initial=Size(100, 2**20),
        harmonic=Size(100, 2**20),
        henon_heiles=Size(8, 2**19),
        variances=Size(16, 2**20),
    ),
}
