"""Compiles IR for this processor with numba's LLVM, and keeps the machine code on disk."""

import contextlib
from collections import deque
from collections.abc import Iterator
from functools import cache as remembered
from weakref import WeakValueDictionary

import llvmlite.binding as llvm

from . import cache
from .codegen import ENTRY, QUICKLY

_SMALL = 1 << 17  # characters of IR


@remembered
def _host() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # not every platform lists them
        features = ""
    return llvm.get_host_cpu_name(), features


def _machine(level: int) -> llvm.TargetMachine:
    cpu, features = _host()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu, features, opt=level, reloc="pic", codemodel="small", jit=True)


# A machine builds its tables on first use, which takes as long as a small routine.
_kept_machine = remembered(_machine)


def _level(source: str) -> int:
    return 0 if source.startswith(QUICKLY) else 2


def _module(source: str) -> llvm.ModuleRef:
    module = llvm.parse_assembly(source)
    module.triple = llvm.get_process_triple()
    return module


def assembly(source: str) -> str:
    return str(_kept_machine(_level(source)).emit_assembly(_module(source)))


def _object_code(source: str, key: str) -> bytes:
    code = cache.read(key)
    if code is None:
        cache.write(key, code := bytes(_kept_machine(_level(source)).emit_object(_module(source))))
    return code


class Native:
    """Loaded machine code. `address` is valid while this object lives."""

    def __init__(self, source: str, key: str) -> None:
        self.source = source
        # An engine owns its machine, so it gets a new one.
        self._engine = llvm.create_mcjit_compiler(_module(""), _machine(_level(source)))
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(_object_code(source, key)))
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address(ENTRY)


_loaded: WeakValueDictionary[str, Native] = WeakValueDictionary()
# The next job mostly needs the small routines of the last ones, and loading one takes longer than tracing it.
_recent: deque[Native] = deque(maxlen=256)
_recordings: list[list[Native]] = []


def load(source: str) -> Native:
    key = cache.key_of(source.encode(), _host(), llvm.llvm_version_info)
    native = _loaded.get(key)
    if native is None:
        native = _loaded[key] = Native(source, key)
        if len(source) < _SMALL:
            _recent.append(native)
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
