"""The service that `hk run` starts for itself."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from hk_client import Client, ServiceUnavailable
from hk_client.planning.cores import usable_cores
from hk_service import logs
from hk_service.settings import Settings
from hk_service.stack.launch import start_stack


@contextmanager
def private_service(workers: int | None) -> Iterator[Client]:
    """A client of a service that lives as long as the block."""
    settings = Settings.load(log_level=os.environ.get("HK_LOG_LEVEL") or "error")
    logs.configure(settings, "hk")
    with (
        start_stack(settings, workers or usable_cores(), private=True) as stack,
        Client(stack.url, token=stack.token, retry_seconds=60) as client,
    ):
        try:
            yield client
        except ServiceUnavailable as error:
            raise ServiceUnavailable(stack.supervisor.fatal_cause() or str(error)) from None
