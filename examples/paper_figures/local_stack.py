"""A service of our own, for when none is given."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hk_client import HKError

_READY = "Serving on "


@contextmanager
def local_stack(workers: int | None) -> Iterator[str]:
    """Run `hk serve` on a free loopback port with a throwaway data folder, and yield its URL."""
    # Settings meant for another service, such as HK_REDIS_URL, must not tie this one to it.
    kept = ("HK_REDIS_SERVER", "HK_CACHE_DIR")
    env = {key: value for key, value in os.environ.items() if not key.startswith("HK_") or key in kept}
    with tempfile.TemporaryDirectory(prefix="hk-") as folder:
        log = Path(folder, "serve.log")
        command = [sys.executable, "-m", "hk_client", "serve", "--port", "0", "--data-dir", f"{folder}/data"]
        command += ["--workers", str(workers)] if workers else []
        with log.open("w") as file:
            process = subprocess.Popen(command, env=env, stdout=file, stderr=file, start_new_session=True)
        try:
            while _READY not in (text := log.read_text()):
                if process.poll() is not None:
                    raise HKError(f"hk serve did not start: {log.read_text().strip()}")
                time.sleep(0.1)
            yield text.partition(_READY)[2].split()[0]
        finally:
            process.terminate()
            process.wait()
