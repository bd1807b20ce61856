"""Faults for real worker processes, which load this file when its folder is on PYTHONPATH.

The job's name, or the variable FAULT, chooses the fault. The numbers are always the real engine's.
"""

import gc
import os
import signal
import sys
import time

if "hk_worker" in sys.orig_argv:
    gc.disable()  # as the worker does for its imports
    from hk_worker import engine, lease

    lease._PATIENCE_SECONDS = 2

    real = engine.run_batch
    fault = os.environ.get("FAULT")

    def run_batch(spec, number, size, *, heartbeat):
        if fault == "broken":
            raise OSError("this machine's disk is gone")
        if spec.name == "needs a plugin" and fault != "has the plugin":
            raise engine.PluginMissing("no plugin named quartic is installed")
        if spec.name == "poison" and number == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        if spec.name == "refused" and number == 1:
            raise engine.EngineError("the grid would be too large")
        if spec.name == "hangs at once" or (spec.name == "hangs" and number == 1):
            time.sleep(600)
        # A job that is named after a file stands still at batch 2 for as long as the file exists.
        while number >= 2 and (spec.name or "").startswith("/") and os.path.exists(spec.name):
            time.sleep(0.04)
            heartbeat(0.5)
        time.sleep(0.1)  # so that batches overlap, at no cost in CPU
        return real(spec, number, size, heartbeat=heartbeat)

    engine.run_batch = run_batch
    engine.ENGINE_VERSION += fault == "newer"

    # The first process with this variable never asks Redis for a message.
    if (mark := os.environ.get("DEAF_ONCE")) and not os.path.exists(mark):
        from kombu.transport.redis import Channel

        os.mkdir(mark)
        Channel._brpop_start = lambda *_, **__: None

    if seconds := os.environ.get("SLOW_CHILDREN"):
        os.register_at_fork(after_in_child=lambda: time.sleep(float(seconds)))
