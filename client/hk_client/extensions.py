"""What the service and the engine offer to the client, which never imports them: their entry points."""

from functools import cache
from importlib.metadata import EntryPoints, entry_points
from importlib.util import find_spec
from typing import Any

from hk_client.errors import HKError

COMMANDS = "herman_kluk.commands"
BACKENDS = "herman_kluk.backends"

_PACKAGES = {
    "engine": ("numba", "scipy", "symengine", "threadpoolctl"),
    "server": ("celery", "fastapi", "numba", "pydantic_settings", "redis", "uvicorn"),
}


@cache  # A scan reads the metadata of every installed package.
def _installed(group: str) -> EntryPoints:
    return entry_points(group=group)


def names(group: str) -> list[str]:
    return sorted(_installed(group).names)


def load(group: str, name: str) -> Any:
    if name not in (found := _installed(group)).names:
        raise HKError(f"this installation has no entry point {name!r}: install herman-kluk again with pip")
    return found[name].load()


def require(extra: str) -> None:
    """Call this before loading what needs the packages of an extra, which the bare client lacks."""
    for package in _PACKAGES[extra]:
        if find_spec(package) is None:
            advice = f'run pip install ".[{extra}]" in the herman-kluk folder, or use a service'
            raise HKError(f"running jobs here needs the package {package}: {advice}")
