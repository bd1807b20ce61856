"""`hk_client.run` and `hk_client.sweep`."""

import json
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import hk_client
from hk_client.local import loop
from hk_client.local.children import idle
from hk_worker.local import compute
from tests.stacks import alive, small_spec, until

OSCILLATOR = {
    "potential": {"kind": "harmonic", "omega": 1},
    "initial_state": {"q": [1.0]},
    "observables": ["q1"],
    "time": {"step": 0.01, "end": 1, "output_every": 30},
    "sampling": {"density": "sqrt_husimi", "samples": 2000, "seed": 1},
}


@pytest.fixture
def children(monkeypatch):
    """Even a small job goes to child processes."""
    monkeypatch.setattr(loop, "_SMALL_SECONDS", 0)


@pytest.fixture(scope="module", autouse=True)
def _no_child_is_left():
    yield
    idle.stop_all()


def numbers(result):
    return result.to_dict() | {"provenance": result.provenance["batches"]}


@pytest.mark.parametrize("sampling", [{"samples": 3000}, {"samples": 10**9, "target_error": 0.05}])
def test_this_process_its_children_and_the_service_give_the_same_bits(client, children, sampling):
    spec = small_spec(sampling={"seed": 7} | sampling)
    served = client.submit(spec).wait()
    assert served.samples < 10**6
    assert numbers(hk_client.run(spec, workers=1)) == numbers(served)
    assert numbers(hk_client.run(spec, workers=2)) == numbers(served)


def test_a_batch_has_one_blas_thread_and_gives_the_others_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen = set()
    with threadpool_limits(2, "blas"):
        compute(hk_client.load_spec(OSCILLATOR).resolved(), 0, 8, lambda _: seen.update(threads()))
        assert (seen, threads()) == ({1}, {2})


def test_threads_get_the_sums_that_they_would_get_alone():
    specs = [small_spec(8000, seed) for seed in (1, 1, 2)]
    alone = [numbers(hk_client.run(spec, workers=1)) for spec in specs]
    together = threading.Barrier(len(specs))

    def run(spec):
        together.wait()
        return numbers(hk_client.run(spec, workers=1))

    with ThreadPoolExecutor(len(specs)) as threads:
        assert list(threads.map(run, specs)) == alone


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failure_names_its_cause(children, workers):
    with pytest.raises(hk_client.JobFailed, match="no plugin 'absent'") as failure:
        hk_client.run(OSCILLATOR | {"potential": {"kind": "plugin", "name": "absent"}}, workers=workers)
    assert failure.value.result.state == "failed"


SCRIPT = """
import json, sys
import hk_client

for module in ("celery", "fastapi", "redis", "hk_service"):
    sys.modules[module] = None  # as with the engine extra alone
print("once")
try:
    hk_client.run(json.loads(sys.argv[1]), workers=int(sys.argv[2]), progress=True)
except KeyboardInterrupt as interrupt:
    assert interrupt.result is hk_client.interrupted()
    interrupt.result.save("partial.json")
"""


@pytest.fixture
def started(tmp_path):
    """Starts a script with no `__main__` guard, and returns once its endless job has some samples."""
    quick = "import hk_client.remote.progress as p; p._LINE_SECONDS = 0"
    (tmp_path / "script.py").write_text(quick + SCRIPT)
    processes = []

    def start(workers):
        command = [sys.executable, "script.py", json.dumps(small_spec(10**12)), str(workers)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        processes.append(process := psutil.Popen(command, cwd=tmp_path, text=True, **pipes))
        assert any(" left" in line for line in process.stderr), "the script ended early"
        return process

    yield start
    for process in filter(alive, processes):
        process.kill()


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_leaves_the_work_so_far_and_no_process(started, tmp_path, workers):
    process = started(workers)
    helpers = process.children()
    process.send_signal(signal.SIGINT)
    assert (process.communicate()[0], process.returncode) == ("once\n", 0)
    assert len(helpers) == (0 if workers == 1 else 2)
    assert not any(map(alive, helpers))
    partial = hk_client.Result.load(tmp_path / "partial.json")
    assert partial.state == "cancelled"
    whole = hk_client.run(small_spec(partial.samples), workers=1)
    np.testing.assert_array_equal(partial["q1"].value, whole["q1"].value)


def test_a_dead_child_fails_the_job_and_children_follow_a_dead_parent(started):
    def ended_by_a_dead_child():
        """A child that dies just after its answer is replaced, and fails nothing."""
        with suppress(psutil.NoSuchProcess, IndexError):
            process.children()[0].kill()
        return process.poll() is not None

    process = started(2)
    until(ended_by_a_dead_child)
    assert "JobFailed: the job failed: the process that computed batch" in process.communicate()[1]

    process = started(2)
    helpers = process.children()
    process.kill()
    process.communicate()
    until(lambda: not any(map(alive, helpers)))


def test_a_sweep_is_a_dataset_over_its_parameters_here_and_on_a_service(client, children, capsys):
    grid = {"initial_state.q[0]": np.array([2.0, 1.0]), "potential.omega": [1, 1.5, 2]}
    here = hk_client.sweep(OSCILLATOR, grid, workers=2, progress=True)
    there = client.sweep(OSCILLATOR, grid, progress=True).to_xarray()
    assert capsys.readouterr().err.count("100% 6 of 6 jobs ended") == 2
    data = here.to_xarray()
    assert data.identical(there)
    assert data["q1"].dims == (*grid, "time")
    classical = data["initial_state.q[0]"] * np.cos(data["potential.omega"] * data["time"])
    assert (abs(data["q1"] - classical) < 4.5 * data["q1_stderr"]).all()
    assert here.to_pandas()["q1"].loc[2.0, 1.5].tolist() == data["q1"][0, 1].values.tolist()


def test_a_sweep_joins_times_that_differ_and_outlives_a_failure():
    potentials = [OSCILLATOR["potential"], {"kind": "plugin", "name": "absent"}]
    with pytest.warns(UserWarning, match="absent"):
        sweep = hk_client.sweep(OSCILLATOR, {"potential": potentials, "time.step": [0.01, 0.02]}, workers=1)
    data = sweep.to_xarray()
    assert data["state"].values.tolist() == [["succeeded"] * 2, ["failed"] * 2]
    assert data["time"].values.tolist() == [0, 0.3, 0.6, 0.9, 1]
    assert data["q1"][0, 1].notnull().values.tolist() == [True, False, True, False, True]
    assert data["q1"][1].isnull().all()
    assert not data["trusted"][1].any()
