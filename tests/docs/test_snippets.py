"""The Python and shell blocks of the manual, run in order as a reader would.

A page runs in an empty folder against a real service. A comment on the line before a block changes that:
`<!-- not run: reason -->` leaves it out, and `<!-- file: name -->` writes it to that file.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib import pyplot
from scipy.integrate import solve_ivp

from hk_client.cli import hk
from hk_client.local import loop
from tests.stacks import environment

ROOT = Path(__file__).parents[2]
PAGES = [
    "README.md",
    "docs/tutorial.md",
    "docs/formulas.md",
    "docs/running.md",
    "docs/results.md",
    "docs/errors.md",
    "docs/spectra.md",
    "docs/temperature.md",
    "docs/molecules.md",
    "docs/force_fields.md",
    "docs/vibronic.md",
    "docs/web.md",
]
# A process takes seconds to start, so only this page's commands go through a shell.
IN_A_SHELL = "docs/tutorial.md"
BLOCK = re.compile(r"^(?:<!-- (not run|file): ([^\n]+) -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def _in_this_process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(loop, "usable_cores", lambda: 1)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def steps(text):
    """[kind, argument, code], with the Python blocks that follow each other joined into one program."""
    found = []
    for mark, argument, language, code in BLOCK.findall(text):
        kind = mark or {"sh": "bash", "shell": "bash"}.get(language, language)
        if kind == "python" and found and found[-1][0] == "python":
            found[-1][2] += code
        elif kind in ("file", "python", "bash"):
            found.append([kind, argument, code])
    return found


def test_blocks_are_found_and_marks_are_obeyed():
    blocks = ["```python\na\n", "```text\nb\n", "```python\nc\n", "<!-- not run: why -->\n```bash\nd\n"]
    blocks += ["<!-- file: e.yaml -->\n```yaml\ne\n", "```sh\nf\n"]
    expected = [["python", "", "a\nc\n"], ["file", "e.yaml", "e\n"], ["bash", "", "f\n"]]
    assert steps("".join(f"{block}```\n\n" for block in blocks)) == expected


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_snippets_run(page, stack, tmp_path, monkeypatch):
    for folder in ("examples", "tests/cases"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    env = environment(url=stack.url) | {"MPLBACKEND": "agg"}
    text = (ROOT / page).read_text(encoding="utf-8").replace("http://127.0.0.1:8000", stack.url)
    for kind, name, code in steps(text):
        if kind == "file":
            Path(name).write_text(code, encoding="utf-8")
        elif kind == "python":
            exec(code, {"__name__": "__main__"})
        elif page != IN_A_SHELL and all(line.startswith("hk ") for line in code.splitlines()):
            for line in code.splitlines():
                done = CliRunner(env=env).invoke(hk, shlex.split(line)[1:], catch_exceptions=False)
                assert done.exit_code == 0, f"{line}\n{done.output}"
        else:
            done = subprocess.run(
                ["bash", "-euo", "pipefail", "-c", code], env=env, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"


def test_the_readmes_five_lines_need_no_service_and_are_right(tmp_path, monkeypatch):
    """At ε = 0.01 the packet follows the classical pendulum closely."""
    (code,) = [block[3] for block in BLOCK.findall((ROOT / "README.md").read_text()) if "lambda" in block[3]]
    assert len([line for line in code.splitlines() if line]) == 5
    monkeypatch.setitem(sys.modules, "hk_client.remote.transport", None)
    exec(code, names := {})
    result = names["result"]
    swing = solve_ivp(lambda t, y: [y[1], -np.sin(y[0])], (0, 20), [0.5, 0], t_eval=result.times, rtol=1e-8)
    np.testing.assert_allclose(result["q1"].value, swing.y[0], atol=0.03)
    assert not result.warnings
    assert (tmp_path / "pendulum.png").read_bytes().startswith(b"\x89PNG")
