"""Every setting of the service and the workers. `HK_LEASE_SECONDS` sets `lease_seconds`, and so on."""

import os
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from hk_client.errors import HKError

DEFAULT_QUOTA = 2**30


def _default_data_dir() -> Path:
    # Path.home() raises for a user without a home, whom a worker or `hk run` serves all the same.
    return Path(os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")) / "herman-kluk"


class Settings(BaseSettings):
    """docs/operating.md describes each one."""

    model_config = SettingsConfigDict(
        env_prefix="HK_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    data_dir: Path = Field(default_factory=_default_data_dir)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    retention_days: float | None = Field(None, gt=0)

    redis_url: SecretStr = SecretStr("")
    redis_server: str | None = None
    redis_listen: str | None = Field(None, pattern=r"^[\w.:-]+:\d{1,5}$")
    redis_max_bytes: int = Field(4 * 2**30, ge=0)
    redis_fsync: Literal["always", "everysec", "no"] = "always"

    worker_name: str | None = Field(None, pattern=r"^[\w.@-]{1,100}$")
    lease_seconds: float = Field(15, ge=1)
    stall_seconds: float = Field(1800, gt=0)
    max_tries: int = Field(3, ge=1)
    wait_for_sound_worker: bool = True
    window_bytes: int = Field(256 * 2**20, ge=1)
    lane: bool = True

    max_body_bytes: int = Field(8 * 2**20, ge=1)
    max_nesting: int = Field(16, ge=1)
    max_dimension: int = Field(320, ge=1)
    max_steps: int = Field(1_000_000, ge=0)
    max_output_size: int = Field(250_000, ge=1)
    # The ledger's scripts write 14 digits.
    max_samples: int = Field(10**11, ge=1, le=10**13)
    max_batch_seconds: float = Field(3600, gt=0)
    max_jobs_per_user: int = Field(2000, ge=1)
    # If it is not set, it is DEFAULT_QUOTA once there are accounts.
    max_bytes_per_user: int | None = Field(None, ge=1)
    max_requests_per_second: float = Field(200, gt=0)

    @classmethod
    def load(cls, **options: Any) -> "Settings":
        """The environment's settings, overridden by the options that are not None."""
        try:
            return cls(**{name: value for name, value in options.items() if value is not None})
        except ValidationError as error:
            problem = error.errors()[0]
            raise HKError(f"setting HK_{str(problem['loc'][0]).upper()}: {problem['msg']}") from None

    def with_redis(self, url: str) -> "Settings":
        return self.model_copy(update={"redis_url": SecretStr(url)})

    def environment(self) -> dict[str, str]:
        """The environment in which a child process gets these settings, away from its command line."""
        values = self.model_dump(exclude_none=True) | {"redis_url": self.redis_url.get_secret_value()}
        inherited = {name: value for name, value in os.environ.items() if name != "HK_TOKEN"}
        return inherited | {f"HK_{name.upper()}": str(value) for name, value in values.items()}
