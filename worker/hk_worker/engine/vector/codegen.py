"""Writes a graph as one straight-line LLVM function over vectors of lanes."""

from typing import Any

from .graph import LANES, Graph, Matrix, Parameter, Value
from .instructions import INTRINSICS, LIBRARY, MATRIX_PRODUCT, TEMPLATES, literal
from .instructions import VECTOR as _V

ARGUMENTS = 4
ENTRY = "routine"

# LLVM's time grows faster than a basic block does, so long routines are cut into blocks.
_LONG, _BLOCK = 4000, 300
# With more values alive at once, allocating registers takes minutes, and nearly all of them spill anyway.
_MOST_ALIVE = 1000
QUICKLY = "; compile without optimisation"


def _needed(graph: Graph) -> tuple[list[Value], int]:
    """The values that the stores need, in order, and the most of them that are alive at once."""
    wanted, needed, alive, most = set(graph.stores.values()), [], 0, 0
    for value in reversed(graph.values):
        if value in wanted:
            needed.append(value)
            alive -= value.op not in ("load", "store")
            for a in value.args:
                if type(a) is Value and a not in wanted:
                    wanted.add(a)
                    alive += a.op != "load"
            most = max(most, alive)
    return needed[::-1], most


class _Writer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.stack: list[str] = []
        self.table: list[float] = []
        self.places: dict[Parameter, int] = {}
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
            return literal(scalar)
        if scalar not in self.places:
            self.places[scalar] = len(self.table)
            self.table.append(scalar.number)
        address = self.address("%table", self.places[scalar])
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

    def multiply(self, name: str, matrix: Matrix, x: list[Any]) -> None:
        rows, columns = matrix.numbers.shape
        self.stack += [f"{name}.x = alloca {_V}, i64 {columns}", f"{name} = alloca {_V}, i64 {rows}"]
        for j, entry in enumerate(x):
            stored = self.operand(entry)
            self.lines.append(f"store {_V} {stored}, ptr {self.address(f'{name}.x', j * LANES)}")
        numbers = self.address("%table", len(self.table))
        self.table += matrix.numbers.ravel().tolist()
        self.lines.append(
            f"call void @product(ptr {numbers}, ptr {name}.x, ptr {name}, i64 {rows}, i64 {columns})"
        )

    def write(self, value: Value) -> None:
        if value.op == "load":
            self.unloaded[value.args] = value
        elif value.op == "matrix":
            self.multiply(f"%v{value.index}", value.args[0], list(value.args[1:]))
        elif value.op == "entry":
            address = self.address(f"%v{value.args[0].index}", value.args[1] * LANES)
            self.lines.append(f"%v{value.index} = load {_V}, ptr {address}")
        elif value.op == "store":
            argument, offset, scalar = value.args
            self.load((argument, offset))
            stored = self.operand(scalar)
            self.lines.append(f"store {_V} {stored}, ptr {self.address(f'%a{argument}', offset)}, align 8")
        else:
            operands = [self.operand(a) for a in value.args]
            self.lines.append(TEMPLATES[value.op].format(*operands, r=f"%v{value.index}"))


def generate(graph: Graph) -> tuple[str, list[float]]:
    """The IR of `void routine(a0, …, a3, table)`, and the parameters that it expects in `table`."""
    writer, (values, most_alive) = _Writer(), _needed(graph)
    for count, value in enumerate(values, 1):
        writer.write(value)
        if len(values) > _LONG and count % _BLOCK == 0:
            writer.end_block()
    arguments = "".join(f"ptr noalias %a{i}, " for i in range(ARGUMENTS))
    source = [
        *[QUICKLY] * (most_alive > _MOST_ALIVE),
        *(f"declare {_V} @llvm.{name}.v{LANES}f64({_V})" for name in INTRINSICS),
        *(f"declare double @{name}(double)" for name in LIBRARY),
        f"define void @{ENTRY}({arguments}ptr noalias readonly %table) nounwind {{",
        *writer.stack,
        *writer.lines,
        "ret void",
        "}",
        *[MATRIX_PRODUCT] * bool(writer.stack),
    ]
    return "\n".join(source), writer.table
