"""Writes a graph as one straight-line LLVM function over vectors of lanes."""

import struct
from typing import Any

from .graph import LANES, Graph, Parameter, Value

ARGUMENTS = 4
ENTRY = "routine"

_V, _I, _MASK = f"<{LANES} x double>", f"<{LANES} x i64>", f"<{LANES} x i1>"
_INTRINSICS = ("sqrt", "fabs", "rint")
_LIBRARY = ("atan", "asinh", "erf")
# LLVM's time grows faster than a basic block does, so long routines are cut into blocks.
_LONG, _BLOCK = 4000, 300
# With more values alive at once, allocating registers takes minutes, and nearly all of them spill anyway.
_MOST_ALIVE = 1000
QUICKLY = "; compile without optimisation"
_MAGIC = 2.0**52 + 1023  # adding it leaves a biased exponent in a double's low bits


def _bits(x: float) -> int:
    return int(struct.unpack("<Q", struct.pack("<d", x))[0])


def _literal(x: float) -> str:
    return f"splat (double 0x{_bits(x):016X})"


def _lane_by_lane(function: str) -> str:
    lines = []
    for lane in range(LANES):
        before = f"{{r}}.v{lane - 1}" if lane else "poison"
        after = f"{{r}}.v{lane}" if lane < LANES - 1 else "{r}"
        lines += [
            f"{{r}}.x{lane} = extractelement {_V} {{0}}, i32 {lane}",
            f"{{r}}.y{lane} = call double @{function}(double {{r}}.x{lane})",
            f"{after} = insertelement {_V} {before}, double {{r}}.y{lane}, i32 {lane}",
        ]
    return "\n".join(lines)


# No flag here lets LLVM assume finite numbers or reorder sums: a runaway must stay visible.
_TEMPLATES = {
    **{op: f"{{r}} = f{op} contract {_V} {{0}}, {{1}}" for op in ("add", "sub", "mul", "div")},
    **{op: f"{{r}} = call {_V} @llvm.{op}.v{LANES}f64({_V} {{0}})" for op in _INTRINSICS},
    **{op: _lane_by_lane(op) for op in _LIBRARY},
    "neg": f"{{r}} = fneg contract {_V} {{0}}",
    "less": f"{{r}} = fcmp olt {_V} {{0}}, {{1}}",
    "select": f"{{r}} = select {_MASK} {{0}}, {_V} {{1}}, {_V} {{2}}",
    "signs_differ": f"""{{r}}.a = bitcast {_V} {{0}} to {_I}
{{r}}.b = bitcast {_V} {{1}} to {_I}
{{r}}.x = xor {_I} {{r}}.a, {{r}}.b
{{r}} = icmp slt {_I} {{r}}.x, zeroinitializer""",
    "exp2": f"""{{r}}.a = fadd {_V} {{0}}, {_literal(_MAGIC)}
{{r}}.b = bitcast {_V} {{r}}.a to {_I}
{{r}}.c = shl {_I} {{r}}.b, splat (i64 52)
{{r}} = bitcast {_I} {{r}}.c to {_V}""",
    "exponent": f"""{{r}}.a = bitcast {_V} {{0}} to {_I}
{{r}}.b = lshr {_I} {{r}}.a, splat (i64 52)
{{r}}.c = or {_I} {{r}}.b, splat (i64 {_bits(2.0**52)})
{{r}}.d = bitcast {_I} {{r}}.c to {_V}
{{r}} = fsub {_V} {{r}}.d, {_literal(_MAGIC)}""",
}


def _needed(graph: Graph) -> set[Value]:
    needed = set(graph.stores.values())
    for value in reversed(graph.values):
        if value in needed:
            needed.update(a for a in value.args if isinstance(a, Value))
    return needed


def _most_alive(values: list[Value]) -> int:
    alive: set[Value] = set()
    most = 0
    for value in reversed(values):
        alive.discard(value)
        alive.update(a for a in value.args if isinstance(a, Value) and a.op != "load")
        most = max(most, len(alive))
    return most


class _Writer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.table: dict[Parameter, int] = {}
        self.unloaded: dict[tuple[Any, ...], Value] = {}

    def address(self, base: str, offset: int) -> str:
        name = f"%p{len(self.lines)}"
        self.lines.append(f"{name} = getelementptr inbounds double, ptr {base}, i64 {offset}")
        return name

    def load(self, place: tuple[Any, ...]) -> None:
        """Loads wait for their first use, which keeps registers free."""
        if value := self.unloaded.pop(place, None):
            address = self.address(f"%a{place[0]}", place[1])
            self.lines.append(f"%v{value.index} = load {_V}, ptr {address}, align 8")

    def operand(self, scalar: Any) -> str:
        if isinstance(scalar, Value):
            if scalar.op == "load":
                self.load(scalar.args)
            return f"%v{scalar.index}"
        if not isinstance(scalar, Parameter):
            return _literal(scalar)
        address = self.address("%table", self.table.setdefault(scalar, len(self.table)))
        self.lines += [
            f"{address}.x = load double, ptr {address}",
            f"{address}.y = insertelement {_V} poison, double {address}.x, i32 0",
            f"{address}.v = shufflevector {_V} {address}.y, {_V} poison, <{LANES} x i32> zeroinitializer",
        ]
        return f"{address}.v"

    def end_block(self) -> None:
        """A branch that is always taken, though LLVM cannot tell, so it leaves the blocks apart."""
        name = f"b{len(self.lines)}"
        self.lines += [
            f"%{name}.go = icmp ne ptr %table, null",
            f"br i1 %{name}.go, label %{name}, label %{name}.stop",
            f"{name}.stop:\nret void\n{name}:",
        ]

    def write(self, value: Value) -> None:
        if value.op == "load":
            self.unloaded[value.args] = value
        elif value.op == "store":
            argument, offset, scalar = value.args
            self.load((argument, offset))
            stored = self.operand(scalar)
            self.lines.append(f"store {_V} {stored}, ptr {self.address(f'%a{argument}', offset)}, align 8")
        else:
            operands = [self.operand(a) for a in value.args]
            self.lines.append(_TEMPLATES[value.op].format(*operands, r=f"%v{value.index}"))


def generate(graph: Graph) -> tuple[str, list[float]]:
    """The IR of `void routine(a0, …, a3, table)`, and the parameters that it expects in `table`."""
    writer, needed = _Writer(), _needed(graph)
    values = [value for value in graph.values if value in needed]
    for count, value in enumerate(values, 1):
        writer.write(value)
        if len(needed) > _LONG and count % _BLOCK == 0:
            writer.end_block()
    arguments = "".join(f"ptr noalias %a{i}, " for i in range(ARGUMENTS))
    source = [
        *[QUICKLY] * (_most_alive(values) > _MOST_ALIVE),
        *(f"declare {_V} @llvm.{name}.v{LANES}f64({_V})" for name in _INTRINSICS),
        *(f"declare double @{name}(double)" for name in _LIBRARY),
        f"define void @{ENTRY}({arguments}ptr noalias readonly %table) nounwind {{",
        *writer.lines,
        "ret void",
        "}",
    ]
    return "\n".join(source), [parameter.number for parameter in writer.table]
