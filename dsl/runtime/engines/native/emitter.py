"""Writes a loop program as LLVM text. No operation has a fast-math flag, so none is fused or reordered."""

import math
import struct
from typing import assert_never

from ..arrays.kernels import FEW_EDGES
from ..loops.routine import FAR, Across, Instruction, Repeat, Routine, Statement, When, statements
from .ufuncs import loop_of

_TYPES = {"number": "double", "truth": "i1", "index": "i64"}
_ON_NUMBERS = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_RELATIONS = {"less": "olt", "less_equal": "ole", "equal": "oeq", "unequal": "une"}
_ON_INTEGERS = {"plus": "add", "minus": "sub", "times": "mul", "before": "icmp slt", "and": "and", "or": "or"}
_INTRINSICS = {"abs": "fabs", "floor": "floor", "sqrt": "sqrt", "smaller": "smin", "larger": "smax"}
_GAP = 8  # Numbers between the operands of a library's loop, which changes its method if they touch.


class Emitter:
    """The function takes the arrays' addresses, the sizes, the count of groups and the flag that halts it.

    Each array has two entries: its address, and how many bytes that moves on for each group.
    """

    def __init__(self, program: Routine, width: int) -> None:
        self._program, self._width = program, width
        self._entry: list[str] = []
        self._lines: list[str] = []
        self._declared: dict[str, None] = {}
        self._names: dict[object, str] = {}
        self._spread: dict[Instruction, str] = {}
        self._count = 0
        self._numbers, self._truths = self._type("double", True), self._type("i1", True)
        self._longs, self._ints = self._type("i64", True), self._type("i32", True)
        values = [each for each in statements(program.body) if isinstance(each, Instruction)]
        self._widened = {arg for each in values if each.wide for arg in each.args if not arg.wide}

    def text(self) -> str:
        group = self._begin("0", "%groups")
        self._watch()
        for at, memory in enumerate(self._program.memories):
            self._names[memory] = self._entry_of("ptr", "%arrays", 2 * at)
            if memory.moves:
                moved = self._do(f"mul i64 {self._entry_of('i64', '%arrays', 2 * at + 1)}, {group[0]}")
                self._names[memory] = self._do(f"getelementptr i8, ptr {self._names[memory]}, i64 {moved}")
        self._block(self._program.body)
        self._end(group)
        head = "define void @run(ptr noalias %arrays, ptr noalias %sizes, i64 %groups, ptr %halt) #0 {"
        tail = ["br label %done", "done:", "ret void", "}", *self._declared]
        bits = min(64 * self._width, 512)
        attributes = (
            f'attributes #0 = {{ nounwind "prefer-vector-width"="{bits}" "min-legal-vector-width"="{bits}" }}'
        )
        return "\n".join([head, *self._entry, *self._lines, *tail, attributes])

    # Names and types

    def _fresh(self) -> str:
        self._count += 1
        return f"%v{self._count}"

    def _do(self, instruction: str) -> str:
        self._lines.append(f"{(name := self._fresh())} = {instruction}")
        return name

    def _local(self, type: str) -> str:
        self._entry.append(f"{(name := self._fresh())} = alloca {type}, align 64")
        return name

    def _type(self, element: str, wide: bool) -> str:
        return f"<{self._width} x {element}>" if wide else element

    def _type_of(self, value: Instruction) -> str:
        return self._type(_TYPES[value.kind], value.wide)

    def _of(self, value: Instruction, wide: bool) -> str:
        if value.op == "const":
            return _constant(value.data, wide)
        return self._spread[value] if wide and not value.wide else self._names[value]

    def _splat(self, element: str, name: str) -> str:
        type = self._type(element, True)
        first = self._do(f"insertelement {type} poison, {element} {name}, i64 0")
        return self._do(f"shufflevector {type} {first}, {type} poison, {self._ints} zeroinitializer")

    def _entry_of(self, type: str, table: str, at: int) -> str:
        return self._do(f"load {type}, ptr {self._do(f'getelementptr i64, ptr {table}, i64 {at}')}")

    def _intrinsic(self, name: str, result: str, type: str, *args: str) -> str:
        count, _, element = type.strip("<>").rpartition(" x ")
        lanes = f"v{count}" if count else ""
        name = f"@llvm.{name}.{lanes}{element.replace('double', 'f64')}"
        self._declared[f"declare {result} {name}({', '.join([type] * len(args))})"] = None
        return self._do(f"call {result} {name}({', '.join(f'{type} {arg}' for arg in args)})")

    def _choose(self, truth: str, then: str, otherwise: str, wide: bool = True) -> str:
        type = self._type("double", wide)
        return self._do(f"select {self._type('i1', wide)} {truth}, {type} {then}, {type} {otherwise}")

    # Control

    def _block(self, body: list[Statement]) -> None:
        for statement in body:
            if isinstance(statement, Repeat):
                self._repeat(statement)
            elif isinstance(statement, When):
                self._when(statement)
            elif statement.op != "const":
                self._names[statement] = name = self._value(statement)
                if statement in self._widened and statement.kind != "index":
                    self._spread[statement] = self._splat(_TYPES[statement.kind], name)

    def _branch(self, truth: str, otherwise: str) -> None:
        then = self._fresh()
        self._lines += [f"br i1 {truth}, label {then}, label {otherwise}", f"{then[1:]}:"]

    def _land(self, jump: str, label: str) -> None:
        self._lines += [f"br label {jump}", f"{label[1:]}:"]

    def _begin(self, first: str, stop: str) -> tuple[str, str, str, str]:
        place, top, after = self._local("i64"), self._fresh(), self._fresh()
        self._lines.append(f"store i64 {first}, ptr {place}")
        self._branch(self._do(f"icmp slt i64 {first}, {stop}"), after)
        self._land(top, top)
        counter = self._do(f"load i64, ptr {place}")
        self._lines.append(f"store i64 {(following := self._do(f'add nsw i64 {counter}, 1'))}, ptr {place}")
        return counter, f"icmp slt i64 {following}, {stop}", top, after

    def _end(self, loop: tuple[str, str, str, str]) -> None:
        _, test, top, after = loop
        self._lines += [f"br i1 {self._do(test)}, label {top}, label {after}", f"{after[1:]}:"]

    def _watch(self) -> None:
        self._branch(self._do(f"icmp eq i8 {self._do('load volatile i8, ptr %halt')}, 0"), "%done")

    def _repeat(self, loop: Repeat) -> None:
        first, stop = self._of(loop.first, False), self._of(loop.stop, False)
        last = "" if loop.forward else self._do(f"add i64 {self._do(f'add i64 {first}, {stop}')}, -1")
        begun = self._begin(first, stop)
        self._names[loop.counter] = begun[0] if loop.forward else self._do(f"sub i64 {last}, {begun[0]}")
        if any(isinstance(each, Repeat) for each in loop.body):
            self._watch()
        self._block(loop.body)
        self._end(begun)

    def _when(self, when: When) -> None:
        after, places = self._fresh(), [self._local(self._type_of(value)) for value in when.kept]
        self._branch(self._of(when.condition, False), after)
        self._block(when.body)
        for value, place in zip(when.kept, places, strict=True):
            self._lines.append(f"store {self._type_of(value)} {self._names[value]}, ptr {place}")
        self._land(after, after)
        for value, place in zip(when.kept, places, strict=True):
            self._names[value] = self._do(f"load {self._type_of(value)}, ptr {place}")

    # Operations

    def _value(self, value: Instruction) -> str:
        op, wide, type = value.op, value.wide, self._type_of(value)
        match op:
            case "load" | "save" | "gather" | "search":
                return self._memory(value)
            case "size":
                return self._entry_of("i64", "%sizes", self._program.sizes.index(value))
            case "variable":
                return self._local(type)
            case "least" | "most" | "any":
                return self._across(op, self._names[value.args[0]])
            case "const" | "counter" | "blank":
                raise ValueError(f"`{op}` is not written as an instruction")
        args = [self._of(arg, wide) for arg in value.args]
        given, truths = self._type(_TYPES[value.args[0].kind], wide), self._type("i1", wide)
        match op:
            case "add" | "subtract" | "multiply" | "divide":
                return self._do(f"{_ON_NUMBERS[op]} {given} {args[0]}, {args[1]}")
            case "less" | "less_equal" | "equal" | "unequal":
                return self._do(f"fcmp {_RELATIONS[op]} {given} {args[0]}, {args[1]}")
            case "plus" | "minus" | "times" | "before" | "and" | "or":
                return self._do(f"{_ON_INTEGERS[op]} {given} {args[0]}, {args[1]}")
            case "abs" | "floor" | "sqrt" | "smaller" | "larger":
                return self._intrinsic(_INTRINSICS[op], type, type, *args)
            case "get":
                return self._do(f"load {type}, ptr {args[0]}")
            case "set":
                self._lines.append(f"store {type} {args[1]}, ptr {args[0]}")
                return ""
            case "select":
                truth = f"{self._type_of(value.args[0])} {self._of(value.args[0], False)}"
                return self._do(f"select {truth}, {type} {args[1]}, {type} {args[2]}")
            case "not":
                return self._do(f"xor {type} {args[0]}, {_constant(True, wide)}")
            case "isnan":
                return self._do(f"fcmp uno {given} {args[0]}, {_constant(0.0, wide)}")
            case "finite":
                size = self._intrinsic("fabs", given, given, args[0])
                return self._do(f"fcmp olt {given} {size}, {_constant(math.inf, wide)}")
            case "minimum" | "maximum":
                # A comparison with a fault fails, which picks the second operand.
                a, b = args if value.args[0].sound else args[::-1]
                first = self._do(f"fcmp {'olt' if op == 'minimum' else 'ogt'} {type} {a}, {b}")
                if not any(arg.sound for arg in value.args):
                    first = self._do(f"or {truths} {first}, {self._do(f'fcmp uno {type} {a}, {a}')}")
                return self._choose(first, a, b, wide)
            case "number":
                return self._do(f"sitofp i64 {args[0]} to double")
            case "index":
                low, high = _constant(float(-FAR), False), _constant(float(FAR), False)
                x = self._choose(self._do(f"fcmp ogt double {args[0]}, {low}"), args[0], low, False)
                x = self._choose(self._do(f"fcmp olt double {x}, {high}"), x, high, False)
                return self._do(f"fptosi double {x} to i64")
            case "power" | "exp" | "log" | "normal" | "mix":
                args = [arg if wide else self._splat("double", arg) for arg in args]
                result = self._mixed(*args) if op == "mix" else self._called(op, args)
                return result if wide else self._do(f"extractelement {self._numbers} {result}, i64 0")
        assert_never(op)

    def _across(self, op: Across, lanes: str) -> str:
        if op == "any":
            return self._intrinsic("vector.reduce.or", "i1", self._truths, lanes)
        neutral = _constant(math.inf if op == "least" else -math.inf, True)
        lanes = self._choose(self._do(f"fcmp ord {self._numbers} {lanes}, {lanes}"), lanes, neutral)
        return self._intrinsic(
            f"vector.reduce.f{'min' if op == 'least' else 'max'}", "double", self._numbers, lanes
        )

    def _memory(self, value: Instruction) -> str:
        memory, base = value.data, self._names[value.data]
        if value.op == "search":
            return self._searched(base, value)
        cell = "i8" if memory.kind == "truth" else self._type("double", memory.wide)
        address = self._do(f"getelementptr {cell}, ptr {base}, i64 {self._of(value.args[0], False)}")
        if value.op == "save":
            self._lines.append(f"store {cell} {self._of(value.args[1], True)}, ptr {address}, align 8")
            return ""
        if value.op == "load":
            loaded = self._do(f"load {cell}, ptr {address}, align {1 if memory.kind == 'truth' else 8}")
            return self._do(f"icmp ne i8 {loaded}, 0") if memory.kind == "truth" else loaded
        # Whatever the place is, a fault included, it is held within the array.
        places = self._do(f"fptosi {self._numbers} {self._of(value.args[1], True)} to {self._ints}")
        last = self._do(f"trunc i64 {self._do(f'add i64 {self._of(value.args[2], False)}, -1')} to i32")
        frozen = self._do(f"freeze {self._ints} {places}")
        places = self._intrinsic("umin", self._ints, self._ints, frozen, self._splat("i32", last))
        if memory.wide:
            lanes = ", ".join(f"i32 {lane}" for lane in range(self._width))
            rows = self._do(f"mul {self._ints} {places}, splat (i32 {self._width})")
            places = self._do(f"add {self._ints} {rows}, <{lanes}>")
        return self._gathered(address, places)

    def _gathered(self, address: str, places: str) -> str:
        pointers, type = self._type("ptr", True), self._numbers
        name = f"@llvm.masked.gather.v{self._width}f64.v{self._width}p0"
        self._declared[f"declare {type} {name}({pointers}, i32, {self._truths}, {type})"] = None
        each = self._do(f"getelementptr double, ptr {address}, {self._ints} {places}")
        return self._do(
            f"call {type} {name}({pointers} {each}, i32 8, {self._truths} splat (i1 true), {type} poison)"
        )

    def _searched(self, edges: str, value: Instruction) -> str:
        x, count, type, ints = self._of(value.args[0], True), value.args[1].data, self._numbers, self._ints
        passed = "zeroinitializer"
        if count <= FEW_EDGES:
            for at in range(count):
                edge = self._splat("double", self._entry_of("double", edges, at))
                passed = self._choose(
                    self._do(f"fcmp oge {type} {x}, {edge}"), _constant(at + 1.0, True), passed
                )
        else:
            for bit in reversed(range(count.bit_length())):
                tried = self._do(f"add {ints} {passed}, splat (i32 {1 << bit})")
                tried = self._intrinsic("umin", ints, ints, tried, f"splat (i32 {count})")
                edge = self._gathered(edges, self._do(f"add {ints} {tried}, splat (i32 -1)"))
                reached = self._do(f"fcmp oge {type} {x}, {edge}")
                passed = self._do(f"select {self._truths} {reached}, {ints} {tried}, {ints} {passed}")
            passed = self._do(f"sitofp {ints} {passed} to {type}")
        return passed if value.wide else self._do(f"extractelement {type} {passed}, i64 0")

    def _called(self, op: str, args: list[str]) -> str:
        type, count = self._numbers, len(args) + 1
        if op == "normal":
            middle = self._do(f"fadd {type} {args[0]}, {_constant(0.5, True)}")
            args = [self._do(f"fmul {type} {middle}, {_constant(2.0**-52, True)}")]
        cells = [self._local(f"[{self._width + _GAP} x double]") for _ in range(count)]
        addresses, sizes = self._local(f"[{count} x ptr]"), self._local(f"[{count + 1} x i64]")
        for at, cell in enumerate(cells):
            self._entry.append(f"{(place := self._fresh())} = getelementptr ptr, ptr {addresses}, i64 {at}")
            self._entry.append(f"store ptr {cell}, ptr {place}")
        numbers = ", ".join(f"i64 {each}" for each in (self._width, *[8] * count))
        self._entry.append(f"store [{count + 1} x i64] [{numbers}], ptr {sizes}")
        self._lines += [
            f"store {type} {arg}, ptr {cell}, align 8" for arg, cell in zip(args, cells, strict=False)
        ]
        function, data = (f"inttoptr (i64 {address} to ptr)" for address in loop_of(op))
        strides = self._do(f"getelementptr i64, ptr {sizes}, i64 1")
        self._lines.append(f"call void {function}(ptr {addresses}, ptr {sizes}, ptr {strides}, ptr {data})")
        return self._do(f"load {type}, ptr {cells[-1]}, align 8")

    def _mixed(self, state: str, label: str) -> str:
        """`randomness.mix`."""
        type, longs = self._numbers, self._longs

        def apply(op: str, bits: str, number: int) -> str:
            return self._do(f"{op} {longs} {bits}, splat (i64 {number - (number >> 63 << 64)})")

        def scrambled(bits: str) -> str:
            for by, factor in _SCRAMBLE:
                bits = apply("mul", self._do(f"xor {longs} {bits}, {apply('lshr', bits, by)}"), factor)
            return bits

        bits = self._do(f"bitcast {type} {self._do(f'fadd {type} {label}, zeroinitializer')} to {longs}")
        seed = self._do(f"freeze {longs} {self._do(f'fptosi {type} {state} to {longs}')}")
        bits = scrambled(self._do(f"xor {longs} {scrambled(apply('add', bits, _INCREMENT))}, {seed}"))
        result = self._do(f"sitofp {longs} {apply('lshr', bits, 12)} to {type}")
        for operand in (state, label):
            result = self._do(f"fadd {type} {result}, {self._do(f'fmul {type} {operand}, zeroinitializer')}")
        return result


_INCREMENT = 0x9E3779B97F4A7C15
_SCRAMBLE = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))


def _constant(data: float, wide: bool) -> str:
    if isinstance(data, bool):
        element, text = "i1", str(data).lower()
    elif isinstance(data, int):
        element, text = "i64", str(data)
    else:
        element, text = "double", "0x" + struct.pack(">d", data).hex()
    return f"splat ({element} {text})" if wide else text
