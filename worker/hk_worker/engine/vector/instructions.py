"""The LLVM IR of each operation. `{r}` is its result, and `{0}`, `{1}`, … are its operands."""

import struct

from .graph import LANES

_V, _I, _MASK = f"<{LANES} x double>", f"<{LANES} x i64>", f"<{LANES} x i1>"
VECTOR = _V
INTRINSICS = ("sqrt", "fabs", "rint")
LIBRARY = ("atan", "asinh", "erf")
_MAGIC = 2.0**52 + 1023  # adding it leaves a biased exponent in a double's low bits


def _bits(x: float) -> int:
    return int(struct.unpack("<Q", struct.pack("<d", x))[0])


def literal(x: float) -> str:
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
TEMPLATES = {
    **{op: f"{{r}} = f{op} contract {_V} {{0}}, {{1}}" for op in ("add", "sub", "mul", "div")},
    **{op: f"{{r}} = call {_V} @llvm.{op}.v{LANES}f64({_V} {{0}})" for op in INTRINSICS},
    **{op: _lane_by_lane(op) for op in LIBRARY},
    "neg": f"{{r}} = fneg contract {_V} {{0}}",
    "less": f"{{r}} = fcmp olt {_V} {{0}}, {{1}}",
    "select": f"{{r}} = select {_MASK} {{0}}, {_V} {{1}}, {_V} {{2}}",
    "signs_differ": f"""{{r}}.a = bitcast {_V} {{0}} to {_I}
{{r}}.b = bitcast {_V} {{1}} to {_I}
{{r}}.x = xor {_I} {{r}}.a, {{r}}.b
{{r}} = icmp slt {_I} {{r}}.x, zeroinitializer""",
    "exp2": f"""{{r}}.a = fadd {_V} {{0}}, {literal(_MAGIC)}
{{r}}.b = bitcast {_V} {{r}}.a to {_I}
{{r}}.c = shl {_I} {{r}}.b, splat (i64 52)
{{r}} = bitcast {_I} {{r}}.c to {_V}""",
    "exponent": f"""{{r}}.a = bitcast {_V} {{0}} to {_I}
{{r}}.b = lshr {_I} {{r}}.a, splat (i64 52)
{{r}}.c = or {_I} {{r}}.b, splat (i64 {_bits(2.0**52)})
{{r}}.d = bitcast {_I} {{r}}.c to {_V}
{{r}} = fsub {_V} {{r}}.d, {literal(_MAGIC)}""",
}


MATRIX_PRODUCT = f"""define internal void @product(ptr %a, ptr %x, ptr %y, i64 %rows, i64 %columns) {{
start:
br label %row
row:
%i = phi i64 [0, %start], [%i.next, %done]
%first = mul i64 %i, %columns
br label %column
column:
%j = phi i64 [0, %row], [%j.next, %column]
%sum = phi {_V} [zeroinitializer, %row], [%sum.next, %column]
%ij = add i64 %first, %j
%a.at = getelementptr double, ptr %a, i64 %ij
%a.x = load double, ptr %a.at
%a.y = insertelement {_V} poison, double %a.x, i32 0
%a.v = shufflevector {_V} %a.y, {_V} poison, <{LANES} x i32> zeroinitializer
%x.at = getelementptr {_V}, ptr %x, i64 %j
%x.v = load {_V}, ptr %x.at, align 8
%term = fmul contract {_V} %a.v, %x.v
%sum.next = fadd contract {_V} %sum, %term
%j.next = add i64 %j, 1
%j.more = icmp ult i64 %j.next, %columns
br i1 %j.more, label %column, label %done
done:
%y.at = getelementptr {_V}, ptr %y, i64 %i
store {_V} %sum.next, ptr %y.at, align 8
%i.next = add i64 %i, 1
%i.more = icmp ult i64 %i.next, %rows
br i1 %i.more, label %row, label %end
end:
ret void
}}"""
