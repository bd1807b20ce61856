"""Fixtures for tests that go through the real stack. tests/stacks.py starts stacks with other settings."""

import gc
import os
import signal
from collections.abc import Iterator

import pytest

from hk_client import Client
from hk_client.cli import common
from tests.stacks import Stack, environment


def pytest_configure() -> None:
    # Imports and traced formulas make many objects and few cycles, so garbage is looked for less often.
    gc.set_threshold(50_000)
    # A script's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """The quick files come last, so that no core waits for one long file at the end."""
    items.sort(key=lambda item: item.path.parent.name in ("cost", "results", "spec"))


def pytest_collection_finish() -> None:
    """Each full collection of garbage would otherwise walk all the modules and tests."""
    gc.freeze()


@pytest.fixture(autouse=True)
def default_settings(monkeypatch: pytest.MonkeyPatch) -> None:
    """With the developer's own HK_REDIS_URL, tests in this process would change a real service."""
    for name in os.environ.keys() - environment().keys():
        monkeypatch.delenv(name)


@pytest.fixture(autouse=True)
def own_signal_handlers(monkeypatch: pytest.MonkeyPatch) -> None:
    """An `hk` command that runs in this process would replace them for good."""
    monkeypatch.setattr(common, "interrupt_on_termination", lambda: None)


@pytest.fixture(scope="session")
def stack(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Stack]:
    """`hk serve` with no accounts. It is shared: add no user, and leave no job running.

    It has one worker, since a second would repeat each job's compiling and pilots.
    """
    with Stack(tmp_path_factory.mktemp("stack"), workers=1) as running:
        yield running


@pytest.fixture
def client(stack: Stack) -> Iterator[Client]:
    with stack.client() as connected:
        yield connected
