"""Write a sample of each stored format: `python -m tests.stored.make NEW_FOLDER`.

Run it once when a format's version rises, and never change the samples of an earlier version.
"""

import json
import sys
import tempfile
from pathlib import Path

from tests.stacks import Stack, small_spec

READERS = {
    "string": lambda redis, key: redis.get(key),
    "hash": lambda redis, key: redis.hgetall(key),
    "zset": lambda redis, key: dict(redis.zrange(key, 0, -1, withscores=True)),
    "set": lambda redis, key: sorted(redis.smembers(key)),
}


def main(folder: Path) -> None:
    folder.mkdir()
    spec = small_spec(128, name="finished", observables=["norm", "q1"], time={"step": 0.2, "end": 0.4})
    with tempfile.TemporaryDirectory() as scratch:
        with Stack(Path(scratch), workers=1, worker_name="w") as stack:
            token = stack.add_user("sample")
            with stack.client(token) as client:
                result = (job := client.submit(spec)).wait()
            stack.stop()
        with Stack(Path(scratch), workers=0) as stack, stack.client(token) as client:
            client.submit(spec | {"name": "queued"})
            redis = stack.redis()
            ledger = {
                key: {"type": (kind := redis.type(key)), "value": READERS[kind](redis, key)}
                for key in sorted(redis.keys("hk:*"))
            }
    # The token opens nothing but a copy of this ledger.
    (folder / "ledger.json").write_text(json.dumps({"token": token, "keys": ledger}, indent=1) + "\n")
    (folder / "sums.json").write_text(ledger[f"hk:job:{job.id}:sums"]["value"] + "\n")
    for suffix in ("json", "npz", "nc"):
        result.save(folder / f"result.{suffix}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
