"""No cache that is missing, full or damaged stops a job, or leaves files behind."""

import os
import pwd
import subprocess
import sys
from pathlib import Path

import pytest
from numba.extending import is_jitted

from hk_worker.engine.vector import cache
from hk_worker.engine.vector.jit import compiled

FACTOR = 3.0


def triple(x):
    return FACTOR * x


def compile_anew():
    """What the function gives in a process that has not met it, and whether it came from the cache."""
    function = compiled()(triple)
    return function(2.0), bool(function.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HK_CACHE_DIR", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:100], lambda b: b[:-9] + bytes(9)])
def test_a_damaged_function_is_compiled_again_and_mended(folder, damage):
    assert [compile_anew(), compile_anew()] == [(6, False), (6, True)]
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [compile_anew(), compile_anew()] == [(6, False), (6, True)]


def test_a_changed_constant_is_not_served_from_the_cache(folder, monkeypatch):
    compile_anew()
    monkeypatch.setitem(globals(), "FACTOR", 4.0)
    assert compile_anew() == (8, False)


def test_a_folder_that_cannot_be_made(folder, monkeypatch):
    (folder / "file").touch()
    monkeypatch.setenv("HK_CACHE_DIR", str(folder / "file" / "cache"))
    assert [compile_anew(), compile_anew()] == [(6, False), (6, False)]


def test_a_user_without_a_home(tmp_path, monkeypatch):
    for name in ("HK_CACHE_DIR", "XDG_CACHE_HOME", "HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)
    monkeypatch.chdir(tmp_path)
    assert compile_anew() == (6, False)
    assert not list(tmp_path.iterdir())


def test_a_write_that_is_cut_short_leaves_no_file(folder):
    script = f"""
import resource, runpy
write = runpy.run_path({cache.__file__!r})["write"]
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
write("small", bytes(10)), write("large", bytes(5000))
"""
    subprocess.run([sys.executable, "-B", "-c", script], check=True)
    assert [path.name for path in folder.iterdir()] == ["small.bin"]


def test_the_entries_that_were_used_longest_ago_go_and_other_files_stay(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 250)
    keys = [cache.key_of(number) for number in range(4)]
    for age, name in enumerate([*keys, "notes"]):
        (folder / f"{name}.bin").write_bytes(bytes(100))
        os.utime(folder / f"{name}.bin", (1000 - age, 1000 - age))
    cache.write("new", b"")
    assert {path.stem for path in folder.iterdir()} == {*keys[:2], "notes", "new"}


def test_compiled_code_calls_only_what_it_inlines():
    """Otherwise the sums' last bits depend on whether the caller was compiled or came from the cache."""
    modules = [module for name, module in sys.modules.items() if name.startswith("hk_worker.engine.")]
    functions = [value for module in modules for value in vars(module).values() if is_jitted(value)]
    called = [f.py_func.__globals__.get(name) for f in functions for name in f.py_func.__code__.co_names]
    options = [f.targetoptions for f in filter(is_jitted, called)]
    assert options
    assert all(o.get("forceinline") or o.get("inline") == "always" for o in options)


def test_the_engine_never_uses_the_cache_of_numba():
    sources = Path(cache.__file__).parents[1].rglob("*.py")
    assert [path.name for path in sources if "njit" in path.read_text()] == ["jit.py"]
