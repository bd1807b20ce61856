"""Write a sample of this release's data folder: `python -m tests.stored.make_folder NEW_FOLDER`.

It keeps Redis's log as it was written, and what the API said of each job. Never change an earlier sample.
"""

import gzip
import json
import sys
import tempfile
from pathlib import Path

import httpx

from hk_service.ledger import Ledger
from hk_service.settings import Settings
from tests.stacks import Stack, small_spec

SHORT = {"observables": ["norm", "q1"], "time": {"step": 0.2, "end": 0.4}}
JOBS = {
    "finished": small_spec(128, **SHORT),
    "auto": small_spec(**SHORT) | {"sampling": {"density": "auto", "samples": 128, "seed": 1}},
    "exact": small_spec(method="exact", **SHORT),
    "cancelled": small_spec(128, **SHORT),
    "running": small_spec(128, **SHORT),
}


def main(folder: Path) -> None:
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        with Stack(Path(scratch), workers=1, worker_name="w") as stack:
            token = stack.add_user("sample")
            with stack.client(token) as client:
                ids = {name: client.submit(spec | {"name": name}).id for name, spec in JOBS.items()}
                results = [client.job(job_id).wait() for job_id in ids.values()]
            stack.stop()
        with Stack(Path(scratch), workers=0) as stack, stack.client(token) as client:
            client.job(ids["cancelled"]).extend(128).cancel()
            client.job(ids["running"]).extend(128)
            # A worker takes a batch, and is never heard of again.
            engine = results[0].provenance["engine_version"]
            assert Ledger(Settings().with_redis(stack.redis_url)).batches.claim("w/1", "w", engine)
            with httpx.Client(base_url=stack.url, headers={"Authorization": f"Bearer {token}"}) as http:
                jobs = {
                    name: {
                        part: http.get(f"/v1/jobs/{job_id}/{part}").json()
                        for part in ("spec", "partials", "result")
                    }
                    for name, job_id in ids.items()
                }
            stack.kill_all()
        (log,) = Path(scratch).rglob("*.incr.aof")
        (folder / "redis.aof.gz").write_bytes(gzip.compress(log.read_bytes(), mtime=0))
    # The token opens nothing but a copy of this folder.
    (folder / "answers.json").write_text(json.dumps({"token": token, "jobs": jobs}) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
