"""Accounts and their bearer tokens. Only a token's SHA-256 is stored, which suffices for 256 random bits."""

import hashlib
import json
import re
import secrets
from typing import Any

from hk_client.errors import HKError
from hk_client.remote.messages import User
from hk_service.ledger.store import Store

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._@-]{0,63}$"
# Whoever calls a service that has no accounts.
LOCAL = User(name="local", admin=True, open=True)


def _hash(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


class Accounts:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._redis = store.redis

    def exist(self) -> bool:
        """Whether there has ever been an account. Revoking the last one does not open the service again."""
        return bool(self._redis.exists("hk:users"))

    def has(self, name: str) -> bool:
        return bool(self._redis.hexists("hk:users", name))

    def add(self, name: str, *, admin: bool = False) -> str:
        """Make an account, or give a revoked one a new token. Returns the token."""
        if not re.fullmatch(NAME_PATTERN, name):
            raise HKError(f"a user's name is up to 64 letters, digits and . _ @ -, not {name!r}")
        token = f"hk_{secrets.token_urlsafe(32)}"
        if not self._store.run("token", name, _hash(token), int(admin)):
            raise HKError(f"user {name} exists; revoke it first to issue a new token")
        return token

    def revoke(self, name: str) -> None:
        """Make a user's token useless. The user's jobs stay."""
        if not self._store.run("token", name, ""):
            raise HKError(f"there is no user {name!r}")

    def all(self) -> list[dict[str, Any]]:
        records = {name: json.loads(text) for name, text in self._redis.hgetall("hk:users").items()}
        return [
            {"name": name, "admin": record["admin"], "revoked": not record["token"]}
            for name, record in sorted(records.items())
        ]

    def identify(self, token: str) -> User | None:
        text = self._redis.hget("hk:tokens", _hash(token))
        return User(**json.loads(text)) if text else None
