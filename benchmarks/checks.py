"""What the checks of the step and the approximation add to a job's CPU time, on one core with a warm cache.

Each job runs whole, with its set-up, and the time inside the checks is set against the rest.
"""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any
from unittest import mock

import hk_client
from hk_worker.engine.checks.norm import NormCheck
from hk_worker.engine.checks.step import StepCheck
from hk_worker.engine.methods import exact, thawed
from hk_worker.engine.methods.referee import Referee
from hk_worker.engine.methods.sampled import prepared

CHAIN = {
    "epsilon": 0.01,
    "potential": {"kind": "henon_heiles", "sigma": 0.1118033989},
    "initial_state": {"q": [1.0] * 6},
    "observables": ["norm", "q1", "p1", "kinetic", "potential", "energy"],
    "time": {"step": 0.2, "end": 40},
    "sampling": {"density": "sqrt_husimi", "samples": 131072, "seed": 1},
}
WELL = {
    "epsilon": 0.05,
    "potential": {"formula": "q1^2 - 0.1*q1^3 + 0.1*q1^4"},
    "initial_state": {"q": [1.0], "width": 1.414},
    "observables": ["norm", "q1", "energy"],
    "time": {"step": 0.025, "end": 40, "output_every": 4},
    "sampling": {"samples": 65536, "seed": 1},
}
PLANE = {"initial_state": {"q": [1.0] * 2}, "time": {"step": 0.05, "end": 10, "output_every": 4}}
BARRIER = {
    "epsilon": 0.05,
    "potential": {"formula": "0.45*exp(-(q1/0.1)^2)"},
    "initial_state": {"q": [-2.0], "p": [1.0]},
    "observables": [{"kind": "beyond_plane", "normal": [1], "offset": 0}],
    "time": {"step": "auto", "end": 5},
    "sampling": {"samples": 65536, "seed": 1},
}
MORSE = {
    "potential": {"formula": "sum(j=1..D, 50*(1 + j/D)^2*(1 - exp(-0.1*q[j]))^2)"},
    "initial_state": {"q": [0.3] * 24, "width": [1 + j / 24 for j in range(1, 25)]},
    "observables": ["autocorrelation"],
    "time": {"step": "auto", "end": 30},
    "sampling": {"samples": 8192, "seed": 1},
}
JOBS = {
    "6-D chain": CHAIN,
    "6-D chain, wigner": CHAIN | {"method": "wigner", "sampling": {"samples": 1 << 19, "seed": 1}},
    "2-D chain, exact": CHAIN | PLANE | {"method": "exact"},
    "1-D well": WELL,
    "1-D well, 4,096 samples": WELL | {"sampling": {"samples": 4096, "seed": 1}},
    "1-D well, autocorrelation": WELL | {"observables": ["autocorrelation"]},
    "1-D well, exact": WELL | {"method": "exact"},
    "1-D well, thawed": WELL | {"method": "thawed"},
    "1-D barrier": BARRIER,
    "1-D barrier, exact": BARRIER | {"method": "exact"},
    "24 Morse modes, autocorrelation": MORSE,
    "24 Morse modes, thawed": MORSE | {"method": "thawed"},
}


def main() -> None:
    spent: Counter[str] = Counter()

    def timed(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any, **keys: Any) -> Any:
            started, earlier = time.process_time(), spent["step"]
            found = function(*arguments, **keys)
            if name == "grid":  # which checks a step of its own
                spent["step"] = earlier
            spent[name] += time.process_time() - started  # type: ignore[assignment]
            return found

        return wrapper

    with (
        mock.patch.object(StepCheck, "add", timed("step", StepCheck.add)),
        mock.patch.object(NormCheck, "add", timed("norm", NormCheck.add)),
        mock.patch.object(Referee, "add", timed("grid", Referee.add)),
        mock.patch.object(exact, "step_shifts", timed("step", exact.step_shifts)),
        mock.patch.object(thawed, "step_shifts", timed("step", thawed.step_shifts)),
    ):
        for name, job in JOBS.items():
            hk_client.run(job | {"sampling": job["sampling"] | {"samples": 256}}, workers=1)  # compiles
            prepared.jobs.clear()
            spent.clear()
            timed("all", hk_client.run)(job, workers=1)
            checks = ("step", "norm", "grid")
            rest = spent["all"] - sum(spent[check] for check in checks)
            print(f"{name}: {rest:.2f} s, " + ", ".join(f"{c} +{spent[c] / rest:.0%}" for c in checks))


if __name__ == "__main__":
    main()
