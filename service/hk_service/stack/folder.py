"""Redis's part of a data folder. A folder stands for itself alone: a copy never leads to the original."""

import fcntl
import hashlib
import os
import secrets
import stat
import time
from pathlib import Path
from typing import IO
from urllib.parse import quote

from hk_client.errors import HKError

_LONGEST_SOCKET_PATH = 100
# Not TMPDIR, which may be long too, and which a batch system sets anew for each job.
_SHORT_PLACE = Path("/tmp")
# The Redis of a service that was killed holds the folder until its keeper has ended it.
_LOCK_SECONDS = 2


class RedisFolder:
    def __init__(self, data_dir: Path) -> None:
        if data_dir.parts[:1] == ("~",):
            raise HKError("this user has no home folder: pass --data-dir")
        self.path = data_dir.resolve() / "redis"

    @property
    def password(self) -> str:
        """Empty if the folder has never been served."""
        try:
            return (self.path / "password").read_text().strip("\0\n ")
        except FileNotFoundError:
            return ""

    @property
    def socket(self) -> Path:
        """The same at every start, so that workers find it again."""
        if len(os.fsencode(self.path / "socket")) <= _LONGEST_SOCKET_PATH:
            return self.path / "socket"
        name = hashlib.sha256(self.password.encode() + os.fsencode(self.path)).hexdigest()[:24]
        return _SHORT_PLACE / f"hk-{name}" / "socket"

    @property
    def url(self) -> str:
        return f"unix://:{self.password}@{quote(str(self.socket))}"

    def lock(self) -> IO[bytes]:
        """Make the folder if need be, and keep other services out while the returned file is open."""
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.path.chmod(0o700)
        file = (self.path / "lock").open("ab")
        deadline = time.monotonic() + _LOCK_SECONDS
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return file
            except BlockingIOError:
                if time.monotonic() > deadline:
                    file.close()
                    raise HKError(f"another `hk serve` is using {self.path.parent}") from None
                time.sleep(0.1)

    def prepare(self) -> None:
        """Under the lock: see that there is a password, and a private place for the socket."""
        # Workers on other machines keep the password, so it outlives a restart.
        self.write("password", self.password or secrets.token_hex(32))
        self.write("url", self.url)
        # A place outside the data folder stays when the service stops, so that nobody else can take its name.
        self.socket.parent.mkdir(mode=0o700, exist_ok=True)
        self.check_socket_place()

    def check_socket_place(self) -> None:
        """Whoever listens on the socket is told the password."""
        found = self.socket.parent.lstat()
        if found.st_uid not in (os.getuid(), self.path.stat().st_uid) or not stat.S_ISDIR(found.st_mode):
            raise HKError(f"{self.socket.parent} is somebody else's: remove it, or use a shorter --data-dir")

    def write(self, name: str, text: str) -> None:
        """A file that is right already needs no room on the disk."""
        path = self.path / name
        if not path.exists() or path.read_bytes() != text.encode():
            path.write_text(text)
        path.chmod(0o600)
