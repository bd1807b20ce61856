"""The API's process. The supervisor owns the listening socket, so a restart here refuses no connection."""

# ruff: noqa: E402
import gc

# Imports leave little garbage, and looking for it would take a sixth of the start.
gc.disable()

import socket
import sys

import uvicorn

from hk_service import logs
from hk_service.api.app import create_app
from hk_service.settings import Settings

settings = Settings.load()
logs.configure(settings, "api")
config = uvicorn.Config(
    create_app(settings),
    log_config=None,
    access_log=False,
    proxy_headers=False,
    server_header=False,
    timeout_keep_alive=30,
    timeout_graceful_shutdown=5,
)
# Without this, each full collection walks all the imported modules while the requests wait.
gc.freeze()
gc.enable()
# A request takes the GIL some dozens of times, and each time waits this long for a thread that computes.
sys.setswitchinterval(0.0005)
uvicorn.Server(config).run(sockets=[socket.socket(fileno=int(sys.argv[1]))])
