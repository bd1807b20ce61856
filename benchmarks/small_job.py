"""How long `hk_client.run` takes for a small job, with the compiled code in the cache.

python benchmarks/small_job.py
"""

import statistics
import subprocess
import sys
import time

SCRIPT = """
import time
import hk_client

def timed(strength):
    started = time.perf_counter()
    hk_client.run({
        "potential": {"formula": f"q1^2/2 + {strength}*q1^4"},
        "initial_state": {"q": [1.0]},
        "observables": ["norm", "q1", "energy"],
        "time": {"step": 0.05, "end": 10, "output_every": 4},
        "sampling": {"samples": 4096, "seed": 1},
    })
    return time.perf_counter() - started

print(timed(0.01), timed(0.02))
"""


def once() -> tuple[float, float]:
    started = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", SCRIPT], check=True, capture_output=True, text=True)
    later = float(done.stdout.split()[1])
    return time.perf_counter() - started - later, later


if __name__ == "__main__":
    once()
    whole, later = map(statistics.median, zip(*(once() for _ in range(5)), strict=True))
    print(f"a whole script, from starting Python to its end: {whole:.2f} s")
    print(f"a further job in that process, with another parameter: {later:.2f} s")
