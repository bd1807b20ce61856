"""The numerical engine. It knows nothing of Redis, Celery or HTTP."""

from hk_client.planning.version import ENGINE_VERSION

from .batch import run_batch
from .errors import EngineError, PluginMissing

__all__ = ["ENGINE_VERSION", "EngineError", "PluginMissing", "run_batch"]
