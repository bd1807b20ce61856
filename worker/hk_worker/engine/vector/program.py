"""Compiled routines, bound to arrays and called in turn from a numba loop.

Arrays are laid out as [time, block, row, lane]. Leading axes may be left out, and the array is then the
same at all times, or for all blocks.
"""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from . import native
from .codegen import ARGUMENTS, generate
from .graph import LANES, Graph, Rows
from .jit import compiled


def buffer(*shape: int) -> np.ndarray:
    """Zeros of shape (*shape, LANES), aligned so that no row straddles two cache lines."""
    size = int(np.prod(shape)) * LANES
    memory = np.zeros(size + LANES)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(*shape, LANES)


def blocks_for(count: int) -> int:
    return -(-count // LANES)


def scatter(columns: np.ndarray, target: np.ndarray) -> None:
    """Copy [row, sample] into [block, row, lane]. Spare lanes repeat the last sample."""
    rows, count = columns.shape
    if count % LANES:
        columns = np.pad(columns, ((0, 0), (0, -count % LANES)), mode="edge")
    target[: blocks_for(count)] = columns.reshape(rows, -1, LANES).swapaxes(0, 1)


def gather(source: np.ndarray, count: int) -> np.ndarray:
    """A copy of [..., block, row, lane] as [..., row, sample]."""
    swapped = source[..., : blocks_for(count), :, :].swapaxes(-3, -2).copy()
    return swapped.reshape(*swapped.shape[:-2], -1)[..., :count]


@contextmanager
def _new_graph() -> Iterator[Graph]:
    """The garbage collector waits meanwhile: so many new objects would send it through the whole heap."""
    graph, collecting = Graph(), gc.isenabled()
    try:
        gc.disable()
        yield graph
    finally:
        graph.clear()
        if collecting:
            gc.enable()


class Call:
    """`formula(*rows)`, traced and compiled, with the arrays on which it is to work."""

    def __init__(self, formula: Callable[..., None], *arrays: np.ndarray) -> None:
        with _new_graph() as graph:
            formula(*(Rows(graph, i, array.strides[-2] // 8) for i, array in enumerate(arrays)))
            source, table = generate(graph)
        self.code, self.table, self.arrays = native.load(source), np.array(table), arrays

    def on(self, *arrays: np.ndarray) -> "Call":
        """The same routine on other arrays of the same layout."""
        call = object.__new__(Call)
        call.code, call.table, call.arrays = self.code, self.table, arrays
        return call


class Routines:
    """Traces `formula(*options, *rows)` once, for use on many parts of an array."""

    def __init__(self) -> None:
        self._known: dict[tuple[Any, ...], Call] = {}

    def call(self, formula: Callable[..., None], options: tuple[Any, ...], *arrays: np.ndarray) -> Call:
        key = (formula, *options)
        if key not in self._known:
            self._known[key] = Call(partial(formula, *options), *arrays)
        return self._known[key].on(*arrays)


class Program:
    def __init__(self, calls: Sequence[Call]) -> None:
        self.calls = list(calls)  # owns all that the addresses below point to
        self.rows = np.zeros((len(calls), ARGUMENTS + 1, 3), dtype=np.int64)
        for row, call in zip(self.rows, calls, strict=True):
            row[ARGUMENTS, :2] = call.code.address, call.table.ctypes.data
            for entry, array in zip(row, call.arrays, strict=False):
                entry[:] = array.ctypes.data, *(*array.strides[-3::-1], 0, 0)[:2]

    def run(self, blocks: int, times: int = 1, *, start: int = 0) -> None:
        _run(self.rows, blocks, start, start + times)


class Function:
    """`formula(inputs) -> outputs` on NumPy arrays [row, sample], for work outside the hot loops."""

    _BLOCKS = 32

    def __init__(self, formula: Callable[[list[Any]], Sequence[Any]], inputs: int, outputs: int) -> None:
        self._inputs, self._outputs = buffer(self._BLOCKS, inputs), buffer(self._BLOCKS, outputs)

        def routine(source: Rows, target: Rows) -> None:
            target.write(range(outputs), formula(source.read(range(inputs))))

        self._program = Program([Call(routine, self._inputs, self._outputs)])

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        result = np.empty((self._outputs.shape[1], columns.shape[1]))
        width = self._BLOCKS * LANES
        for start in range(0, columns.shape[1], width):
            part = columns[:, start : start + width]
            scatter(part, self._inputs)
            self._program.run(blocks_for(part.shape[1]))
            result[:, start : start + width] = gather(self._outputs, part.shape[1])
        return result


@intrinsic
def _invoke(typing_context: Any, address: Any, a: Any, b: Any, c: Any, d: Any, table: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = ir.DoubleType().as_pointer()
        function = ir.FunctionType(ir.VoidType(), [pointer] * (ARGUMENTS + 1)).as_pointer()
        builder.call(builder.inttoptr(args[0], function), [builder.inttoptr(x, pointer) for x in args[1:]])

    return numba.void(*[numba.int64] * (ARGUMENTS + 2)), codegen


@compiled(inline="always")
def _sweep(rows: np.ndarray, first: int, last: int, time: int) -> None:
    for block in range(first, last):
        for i in range(rows.shape[0]):
            _invoke(
                rows[i, 4, 0],
                rows[i, 0, 0] + block * rows[i, 0, 1] + time * rows[i, 0, 2],
                rows[i, 1, 0] + block * rows[i, 1, 1] + time * rows[i, 1, 2],
                rows[i, 2, 0] + block * rows[i, 2, 1] + time * rows[i, 2, 2],
                rows[i, 3, 0] + block * rows[i, 3, 1] + time * rows[i, 3, 2],
                rows[i, 4, 1],
            )


@compiled(nogil=True)
def _run(rows: np.ndarray, blocks: int, start: int, stop: int) -> None:
    for time in range(start, stop):
        _sweep(rows, 0, blocks, time)


@compiled(nogil=True)
def iterate(plain: np.ndarray, recording: np.ndarray, slots: np.ndarray, blocks: int, group: int) -> None:
    """One program for each entry of `slots`: `recording` at that time index, or `plain` where it is −1.

    `group` blocks go through all the steps together: few enough to stay in the first cache, and enough for
    one block's divisions to overlap the next one's arithmetic.
    """
    for first in range(0, blocks, group):
        last = min(first + group, blocks)
        for slot in slots:
            if slot < 0:
                _sweep(plain, first, last, 0)
            else:
                _sweep(recording, first, last, slot)
