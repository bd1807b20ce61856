"""Compiles IR for this processor with numba's LLVM, and keeps the machine code on disk."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from weakref import WeakValueDictionary

import llvmlite.binding as llvm

from .codegen import ENTRY, QUICKLY

_DIGEST = 32


def cache_directory() -> Path:
    if chosen := os.environ.get("HK_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "herman-kluk"


@cache
def _host() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # not every platform lists them
        features = ""
    return llvm.get_host_cpu_name(), features


def _machine(source: str) -> llvm.TargetMachine:
    cpu, features = _host()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    level = 0 if source.startswith(QUICKLY) else 2
    return target.create_target_machine(cpu, features, opt=level, reloc="pic", codemodel="small", jit=True)


def _module(source: str) -> llvm.ModuleRef:
    module = llvm.parse_assembly(source)
    module.triple = llvm.get_process_triple()
    return module


def assembly(source: str) -> str:
    return str(_machine(source).emit_assembly(_module(source)))


def _object_code(source: str, key: str) -> bytes:
    path = cache_directory() / f"{key}.bin"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[_DIGEST:]).digest() == stored[:_DIGEST]:
            return stored[_DIGEST:]
    code: bytes = _machine(source).emit_object(_module(source))
    with contextlib.suppress(OSError):  # without a cache a worker is only slower to start
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(hashlib.sha256(code).digest() + code)
        os.replace(file.name, path)
    return code


class Native:
    """Loaded machine code. `address` is valid while this object lives."""

    def __init__(self, source: str, key: str) -> None:
        self.source = source
        self._engine = llvm.create_mcjit_compiler(_module(""), _machine(source))
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(_object_code(source, key)))
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address(ENTRY)


_loaded: WeakValueDictionary[str, Native] = WeakValueDictionary()
_recordings: list[list[Native]] = []


def load(source: str) -> Native:
    key = hashlib.sha256(repr((source, _host(), llvm.llvm_version_info)).encode()).hexdigest()
    native = _loaded.get(key)
    if native is None:
        native = _loaded[key] = Native(source, key)
    for found in _recordings:
        found.append(native)
    return native


@contextlib.contextmanager
def recording() -> Iterator[list[Native]]:
    """Collects the routines that are asked for meanwhile."""
    _recordings.append([])
    try:
        yield _recordings[-1]
    finally:
        _recordings.pop()
