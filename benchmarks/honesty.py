"""Small random 1-D jobs against independent references: how many are wrong in silence, or flagged in vain.

python benchmarks/honesty.py [JOBS [FIRST_SEED]]

The starter specs follow, at their full sizes. They are sound, and should get no warning.
"""

import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import hk_client
from hk_client.examples import EXAMPLES
from tests.worker.engine.random_jobs import draw, judge


def main(jobs: int = 300, first: int = 1000) -> None:
    counts: dict[str, Counter[str]] = {}
    for seed in range(first, first + jobs):
        job = draw(seed)
        outcome = judge(job)
        found = {
            "jobs": True,
            "flagged": outcome.flagged,
            "flagged without need": outcome.flagged and outcome.harmless,
            "wrong and unflagged": not (outcome.right or outcome.flagged),
        }
        for method in (job.spec["method"], "all"):
            counts.setdefault(method, Counter()).update({key: int(x) for key, x in found.items()})
        if found["wrong and unflagged"] or found["flagged without need"]:
            print(f"seed {seed}, {job.spec['method']}: {outcome.detail[:240]}", flush=True)
    for method, count in sorted(counts.items()):
        print(f"{method}: " + ", ".join(f"{n} {key}" for key, n in count.items()))
    for name, example in EXAMPLES.items():
        spec = example.spec.document()
        spec["sampling"]["seed"] = first
        print(f"{name}: {' '.join(hk_client.run(spec, workers=1).warnings) or 'no warning'}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
