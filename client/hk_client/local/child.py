"""The program of a child process: it reads batches from its input, and writes their sums.

Each message is a line of JSON. A child is a fresh interpreter that never imports the user's script, which
therefore needs no `__main__` guard.
"""

import gc
import json
import os
import sys
import threading
import time
from functools import lru_cache
from queue import SimpleQueue
from typing import Any

from hk_client import extensions
from hk_client.errors import HKError
from hk_client.model.spec import parse_spec

_REPORT_SECONDS = 0.2


def _listen(source: int, requests: SimpleQueue[bytes]) -> None:
    """The input closes when the parent dies, and then even a long batch must stop."""
    for line in os.fdopen(source, "rb"):
        requests.put(line)
    os._exit(0)


def main() -> None:
    # A plugin may print, or start programs that read, so the pipes move out of its way.
    source, replies = os.dup(0), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(sys.stderr.fileno(), 1)
    requests: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(source, requests), daemon=True).start()
    read_spec, reported = lru_cache(maxsize=16)(parse_spec), time.monotonic()
    # Imports leave little garbage, and each later collection would walk their modules again.
    gc.disable()
    compute = extensions.load(extensions.BACKENDS, "engine")
    gc.freeze()
    gc.enable()

    def reply(**message: Any) -> None:
        print(json.dumps(message), file=replies, flush=True)

    def heartbeat(fraction: float) -> None:
        nonlocal reported
        if time.monotonic() > reported + _REPORT_SECONDS:
            reported = time.monotonic()
            reply(fraction=fraction)

    while True:
        spec, number, size = json.loads(requests.get())
        try:
            reply(sums=compute(read_spec(spec), number, size, heartbeat).to_json())
        except HKError as error:
            reply(error=str(error))


if __name__ == "__main__":
    main()
