"""The decorator of every numba function in the engine.

numba's own cache writes beside the installed source, fails where it cannot, and trusts a damaged file. So
the compiled functions go into the engine's cache instead.
"""

import inspect
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache as remembered
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from . import cache

# The options of a function that compiled code calls. Unless it is inlined, it exists twice: by itself, and
# optimised once more within its caller. The two round differently, and which one runs depends on whether the
# caller came from the cache. Python cannot call it, which saves compiling an entry.
INNER = {"forceinline": True, "no_cpython_wrapper": True}


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit(**options)`, cached on disk. It has no entry for C, which would only slow compiling."""

    def decorate(function: Any) -> Any:
        dispatcher = numba.njit(no_cfunc_wrapper=True, **options)(function)
        dispatcher._cache = _Cache(function, options)
        return dispatcher

    return decorate


@remembered
def _source_key(module: ModuleType) -> str:
    return cache.key_of(Path(inspect.getfile(module)).read_bytes())


def _ingredients(module: ModuleType, seen: set[ModuleType]) -> list[object]:
    """What numba may build into a function of this module: source, constants and other compiled functions."""
    seen.add(module)
    found: list[object] = [_source_key(module)]
    for name, value in vars(module).items():
        if isinstance(value, int | float | complex):
            found.append((name, value))
        elif isinstance(value, ModuleType) and value.__name__.startswith("hk_"):
            found.append(_source_key(value))
        elif type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
            home = sys.modules[value.__module__]
            found += [] if home in seen else _ingredients(home, seen)
    return found


class _Cache(NullCache):
    """The two calls that a numba dispatcher makes of its cache. If either goes wrong, numba compiles."""

    def __init__(self, function: FunctionType, options: dict[str, Any]) -> None:
        self._function = function
        self._options = sorted((k, sorted(v) if isinstance(v, set) else v) for k, v in options.items())

    def _key(self, signature: Any, codegen: Any) -> str:
        function = self._function
        return cache.key_of(
            (function.__module__, function.__qualname__, function.__code__.co_firstlineno),
            _ingredients(sys.modules[function.__module__], set()),
            [dumps(cell.cell_contents) for cell in function.__closure__ or ()],
            (self._options, str(signature), codegen.magic_tuple()),
            (sys.version, numba.__version__, llvmlite.__version__),
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Finished code needs numba's runtime alone. Its own cache loads the whole compiler here, which takes
        # longer than a small job.
        rtsys.initialize(context)
        with suppress(Exception):
            if stored := cache.read(self._key(signature, context.codegen())):
                return CompileResult._rebuild(context, *pickle.loads(stored))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        # An address that is built into the code holds in this process alone.
        if not result.library.has_dynamic_globals:
            with suppress(Exception):
                cache.write(self._key(signature, result.codegen), dumps(result._reduce()))
