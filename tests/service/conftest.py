from collections.abc import Callable, Iterator

import pytest
from click.testing import CliRunner, Result

from hk_client.cli import hk
from hk_service import logs
from hk_service.ledger import Ledger
from hk_service.settings import Settings
from hk_service.stack.embedded import embedded_redis
from hk_service.stack.supervisor import Supervisor


@pytest.fixture
def hk_user(monkeypatch: pytest.MonkeyPatch) -> Callable[..., Result]:
    """`hk user` in this process, which keeps its own logging."""
    monkeypatch.setattr(logs, "configure", lambda settings, role: None)
    return lambda *arguments: CliRunner().invoke(hk, ["user", *map(str, arguments)])


@pytest.fixture(scope="session")
def bare_redis(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Settings]:
    """An embedded Redis with no API and no worker, in a folder whose name needs quoting."""
    settings = Settings(data_dir=tmp_path_factory.mktemp("r") / 'ü "%', redis_fsync="no")
    with Supervisor(grace_seconds=0) as supervisor, embedded_redis(settings, supervisor) as connected:
        yield connected


@pytest.fixture
def make_ledger(bare_redis: Settings) -> Callable[..., Ledger]:
    """An empty ledger. Keywords are settings."""
    Ledger(bare_redis).store.redis.flushall()
    return lambda **settings: Ledger(bare_redis.model_copy(update=settings))
