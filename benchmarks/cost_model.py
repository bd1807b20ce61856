"""The cost model against real timings, over the jobs of tests/client/cost/spread.py.

    python benchmarks/cost_model.py [--record] [JOB ...]

Times are CPU seconds, with the code compiled. --record stores them for the cost model's test.
"""

import argparse
import json
import time

import jobs  # noqa: F401  (it keeps BLAS to one thread)

from hk_client.planning.batches import batch_size, sample_seconds
from hk_client.planning.estimates import sum_bytes
from hk_worker.engine import run_batch
from tests.client.cost import spread

RECORD = spread.TESTS / "client" / "cost" / "measured.json"
# A batch that is late enough to do only the usual share of the checks.
NUMBER = 101
SECONDS = 0.15


def measure(spec) -> dict:
    def timed(size: int) -> tuple[float, int]:
        started = time.process_time()
        sums = run_batch(spec, NUMBER, size)
        return time.process_time() - started, len(json.dumps(sums.to_json(), separators=(",", ":")))

    size = min(batch_size(spec, 0), 32)
    run_batch(spec, 0, size)
    seconds, stored = timed(size)
    while spec.traits.sampled and seconds < SECONDS:
        size *= 8 if seconds < SECONDS / 8 else 2
        seconds, stored = timed(size)
    return {"seconds": seconds / size, "bytes": stored}


def main_job_seconds() -> float:
    """The machine's speed changes, so a record is in samples of the main job, timed just before."""
    spec = spread.spec_of("main")
    run_batch(spec, 0, 64)
    return run_batch(spec, NUMBER, 2048).cpu_seconds / 2048


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--record", action="store_true")
    parser.add_argument("names", nargs="*", metavar="JOB")
    options = parser.parse_args()
    recorded, ratios = json.loads(RECORD.read_text()) if RECORD.exists() else {}, []
    print(f"{'job':32} {'s a sample':>10} {'over model':>10} {'bytes over model':>16}")
    for name in options.names or spread.JOBS:
        unit, found = main_job_seconds(), measure(spec := spread.spec_of(name))
        recorded[name] = {"time": float(f"{found['seconds'] / unit:.3g}"), "bytes": found["bytes"]}
        ratios.append(found["seconds"] / sample_seconds(spec))
        print(
            f"{name:32} {found['seconds']:10.3g} {ratios[-1]:10.2f} {found['bytes'] / sum_bytes(spec):16.2f}"
        )
        if options.record:
            lines = (
                f" {json.dumps(key)}: {json.dumps(recorded[key])}" for key in spread.JOBS if key in recorded
            )
            RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(f"{len(ratios)} jobs take {min(ratios):.2f} to {max(ratios):.2f} times their estimate")


if __name__ == "__main__":
    main()
