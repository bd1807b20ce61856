"""`hk levels` on published force fields, against vibrational CI. All in cm⁻¹.

python benchmarks/levels.py FOLDER [MOLECULE ...] [--samples N]

FOLDER holds water_force_field.json and its like: jobs with the quartic fields of water and formaldehyde from
the PyTDSCF package, and of acetonitrile from the Berkelbach group's VHCI package.
"""

import argparse
import time
from pathlib import Path

from hk_client.molecules import vibrational_levels

# The zero-point energy, and then the lowest fundamentals in ascending order.
REFERENCES = {
    "water": [4577.3, 1576.9, 3617.3, 3705.7],
    "formaldehyde": [5717.1, 1140.1, 1222.1, 1471.0, 1784.6, 2742.8, 2809.9],
    "acetonitrile": [9837.41, 360.99, 360.99, 900.66, 1034.13, 1034.13],
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("molecules", nargs="*", default=["water", "formaldehyde"])
    parser.add_argument("--samples", type=int, default=4096)
    options = parser.parse_args()
    for name in options.molecules:
        started = time.process_time()
        levels = vibrational_levels(
            options.folder / f"{name}_force_field.json", samples=options.samples, workers=1
        )
        print(f"{name}: {time.process_time() - started:.0f} CPU s\n{levels}")
        ordered = [levels.zero_point, *sorted(levels.fundamentals, key=lambda level: level.harmonic)]
        misses = [
            f"{level.assignment} {level.energy - known:+.1f}"
            if level.energy
            else f"{level.assignment} missing"
            for level, known in zip(ordered, REFERENCES[name], strict=False)
        ]
        print(f"Less vibrational CI: {', '.join(misses)}\n")
