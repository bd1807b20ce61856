"""The workers' heartbeats, and what each one is doing."""

import json
from collections import defaultdict
from typing import Any

from pydantic import BaseModel

from hk_service.ledger.store import Store

# A worker that died stays in the view for this long.
_FORGET_MS = 600_000


class WorkerRecord(BaseModel):
    name: str
    host: str
    engine: int
    version: str
    slots: int
    stopping: bool
    seen: int  # milliseconds since 1970
    alive: bool
    jobs: list[str]  # one entry for each busy slot

    @property
    def available(self) -> bool:
        return self.alive and not self.stopping


class Workers:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._redis = store.redis

    def beat(self, name: str, **record: Any) -> None:
        """Say that a worker is up, for one lease's time."""
        self._store.run("beat", name, json.dumps(record), round(self._store.settings.lease_seconds * 1000))

    def leave(self, name: str) -> None:
        self._redis.hdel("hk:workers", name)

    def all(self) -> list[WorkerRecord]:
        pipeline = self._redis.pipeline(transaction=False)
        beats, leases, (seconds, microseconds) = (
            pipeline.hgetall("hk:workers").hvals("hk:holders").time().execute()
        )
        now = seconds * 1000 + microseconds // 1000
        jobs = defaultdict(list)
        for lease in map(json.loads, leases):
            if not lease.get("lane"):
                jobs[lease["worker"]].append(lease["job"])
        records = []
        for name, text in sorted(beats.items()):
            beat = json.loads(text)
            if now - beat["expires"] > _FORGET_MS:
                self.leave(name)
            else:
                records.append(WorkerRecord(name=name, alive=beat["expires"] > now, jobs=jobs[name], **beat))
        return records

    def suspect(self, name: str) -> bool:
        """Whether a job has barred this worker and it has got nothing right since."""
        return bool(self._redis.exists(f"hk:suspect:{name}"))

    def clear(self, name: str) -> None:
        self._redis.delete(f"hk:suspect:{name}")
