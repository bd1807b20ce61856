"""The routes about the service itself."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, get_args

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from pydantic import BaseModel, Field

from hk_client import __version__
from hk_client.planning.version import ENGINE_VERSION
from hk_client.remote.messages import User, WorkerList, WorkerState
from hk_service.api.context import Caller, Context, Service
from hk_service.api.refusals import Refuse, documented
from hk_service.api.schema import spec_schema

public = APIRouter(tags=["service"])
router = APIRouter(tags=["service"])


class Health(BaseModel):
    status: str = "ok"
    version: str = __version__
    engine_version: int = ENGINE_VERSION
    slots: int = Field(description="Batches that can be computed at once just now.")


@public.get("/health", responses=documented(403, 503))
def health(service: Service) -> Health:
    """200 if jobs can be accepted and none is paused for want of room, else 503 with the cause."""
    if cause := next(filter(None, service.ledger.store.shortage()), ""):
        raise Refuse(503, cause)
    workers = service.ledger.workers.all()
    return Health(slots=sum(w.slots for w in workers if w.available and w.engine == ENGINE_VERSION))


@public.get("/v1/schema", responses=documented(403, 503))
def schema() -> dict[str, Any]:
    """The JSON Schema of a job spec."""
    return spec_schema()


@router.get("/v1/me")
def me(user: Caller) -> User:
    """Whose token this is."""
    return user


@router.get("/v1/workers")
def workers(service: Service, user: Caller) -> WorkerList:
    """The workers that are up, and those lost in the last ten minutes."""
    return WorkerList(workers=service.statuses.workers())


class _LedgerCollector(Collector):
    """Reads the ledger at each scrape, so the figures outlive the API's process."""

    def __init__(self, service: Context) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        ledger = self._service.ledger
        views = self._service.statuses.workers()
        by_state = Counter(dict.fromkeys(get_args(WorkerState), 0))
        by_state.update(view.state for view in views)
        for name, counts in (("jobs", ledger.jobs.counts()), ("workers", by_state)):
            family = GaugeMetricFamily(f"hk_{name}", f"The {name} in each state.", labels=["state"])
            for state, count in counts.items():
                family.add_metric([state], count)
            yield family

        present = [view for view in views if view.state != "lost"]
        yield GaugeMetricFamily("hk_slots", "Batches that can run at once.", sum(v.slots for v in present))
        yield GaugeMetricFamily("hk_slots_busy", "Batches running.", sum(v.busy for v in present))
        totals = ledger.batches.counts()
        yield CounterMetricFamily("hk_batches", "Batches stored.", totals["batches"])
        yield CounterMetricFamily("hk_samples", "Samples in those batches.", totals["samples"])
        yield CounterMetricFamily("hk_batch_failures", "Crashes and expired leases.", totals["retries"])
        memory = ledger.store.redis.info("memory")
        yield GaugeMetricFamily("hk_redis_used_bytes", "Memory that Redis uses.", memory["used_memory"])
        yield GaugeMetricFamily("hk_redis_max_bytes", "Its limit, or 0 for none.", memory["maxmemory"])


@router.get("/metrics", response_class=PlainTextResponse, response_model=str)
def metrics(service: Service, user: Caller) -> Response:
    """Figures for Prometheus."""
    registry = CollectorRegistry()
    registry.register(_LedgerCollector(service))
    return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")
