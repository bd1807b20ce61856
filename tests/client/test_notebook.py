"""A run and its plots in a real Jupyter kernel."""

from jupyter_client.manager import start_new_kernel

from tests.stacks import small_spec


def test_a_job_runs_in_a_kernel_and_each_plot_shows_once(monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    manager, kernel = start_new_kernel(startup_timeout=120)

    def pictures(code):
        messages = []
        reply = kernel.execute_interactive(code, output_hook=messages.append, timeout=240)
        assert reply["content"]["status"] == "ok", reply["content"]
        return sum("image/png" in message["content"].get("data", {}) for message in messages)

    try:
        pictures("import hk_client, hk_client.local.loop as loop; loop._SMALL_SECONDS = 0")
        assert pictures(f"result = hk_client.run({small_spec(64)}, workers=2, progress=True)\nresult") == 0
        assert pictures("result.plot('q1')") == 1
        assert pictures("figure = result.plot('q1')") == 1
        assert pictures("from matplotlib import pyplot\nresult.plot('q1', ax=pyplot.gca())") == 1
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)
