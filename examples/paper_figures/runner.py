"""Independent runs of a job, through the client. Each result is kept on disk and never computed twice."""

import hashlib
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hk_client import Client, HKError, Result


class Runs:
    """The results of one job under different seeds. The first axis of every array is the run."""

    def __init__(self, results: list[Result]) -> None:
        self.results = results
        self.times, self.samples = results[0].times, results[0].samples

    def field(self, observable: str, name: str) -> np.ndarray:
        return np.array([getattr(result[observable], name) for result in self.results])

    def diagnostic(self, name: str) -> np.ndarray:
        return np.array([result.diagnostics[name] for result in self.results], dtype=float)

    def convergence(self, observable: str) -> tuple[np.ndarray, np.ndarray]:
        """N, and the estimates at t = 0 after N samples."""
        histories = [result[observable].convergence for result in self.results]
        return histories[0]["samples"], np.array([history["value"][:, 0] for history in histories])


class Runner:
    """`connect` is called only if a result is missing, so replotting needs no service."""

    def __init__(self, folder: Path, connect: Callable[[], Client]) -> None:
        self._folder, self._connect = folder, connect
        self.jobs, self.cpu_seconds = 0, 0.0
        folder.mkdir(parents=True, exist_ok=True)

    def repeat(self, spec: dict[str, Any], runs: int) -> Runs:
        # The seeds come from the spec, so different jobs are independent and every rerun is the same.
        digest = hashlib.sha256(json.dumps(spec, sort_keys=True).encode()).hexdigest()
        first = int(digest[:12], 16)
        paths = {first + run: self._folder / f"{spec['name']}-{digest[:8]}-{run}.json" for run in range(runs)}
        if missing := [seed for seed, path in paths.items() if not path.exists()]:
            client = self._connect()
            print(f"{spec['name']}: {len(missing)} runs", file=sys.stderr)
            for values, result in client.sweep(spec, {"sampling.seed": missing}):
                if result.state != "succeeded":
                    raise HKError(f"{spec['name']}: {result.warnings[0]}")
                result.save(paths[values["sampling.seed"]])
        results = [Result.load(path) for path in paths.values()]
        self.jobs += runs
        self.cpu_seconds += sum(result.provenance["cpu_seconds"] for result in results)
        return Runs(results)
