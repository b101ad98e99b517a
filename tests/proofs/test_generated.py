"""Random claims, against a separate evaluation in fractions: what is proved must hold on a grid."""

import itertools
import math
import operator
import random
from fractions import Fraction

import pytest

from nenkin.analysis.proving import decide_all
from nenkin.compiler.loading.modules import load_module
from nenkin.compiler.program import Request
from nenkin.compiler.statements.claims import compile_claims
from support import examples

GRID = [Fraction(n, 4) for n in (-12, -6, -4, -1, 0, 1, 2, 4, 5, 10, 28)]
LENGTHS = range(5)
ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "floor": max,
    "cap": min,
}
RELATIONS = {"<": operator.lt, "<=": operator.le, "==": operator.eq, "!=": operator.ne, ">=": operator.ge}
LIMITS = {
    "number": lambda x: True,
    "number from 0": lambda x: x >= 0,
    "number from 1 to 2.5": lambda x: 1 <= x <= 2.5,
}


def number(chance, depth, names):
    """An expression's text, and a function that evaluates it."""
    kind = (
        chance.choice([*ARITHMETIC, "^", "round", "if", "sum"])
        if depth
        else chance.choice([*names, "literal"])
    )
    if kind in names:
        return kind, lambda at: at[kind]
    if kind == "literal":
        text = chance.choice(["0", "1", "2", "0.5"])
        return f"({text} * 100%)", lambda at: Fraction(text)
    counts = kind == "sum" and "k" not in names
    a, first = number(chance, chance.randrange(depth), [*names, "k"] if counts else names)
    b, second = number(chance, depth - 1, names)
    if counts:
        return f"sum({a} for k from 1 to n)", lambda at: sum(
            first(at | {"k": Fraction(k + 1)}) for k in range(at["n"])
        )
    if kind == "^":
        exponent = chance.choice([-1, 2, 3])
        return f"({b} ^ {exponent})", lambda at: Fraction(second(at)) ** exponent
    if kind == "round":
        return f"({b} round down to 1)", lambda at: Fraction(math.trunc(second(at)))
    if kind in ARITHMETIC:
        return f"({a} {kind} {b})", lambda at: ARITHMETIC[kind](Fraction(first(at)), second(at))
    return f"(if {a} > 0 then {b} else y)", lambda at: second(at) if first(at) > 0 else at["y"]


def holds(claim, at, fault=False):
    """A last value need not read the earlier steps, so a fault in a recurrence may not count."""
    try:
        return claim(at)
    except ZeroDivisionError:
        return fault


def formula(seed):
    chance = random.Random(seed)
    (a, left), (b, right) = number(chance, 3, ["x", "y"]), number(chance, 1, ["x", "y"])
    relation, types = chance.choice(list(RELATIONS)), chance.choices(list(LIMITS), k=2)
    text = f"""prove "{seed}" {{
        input x: {types[0]}; input y: {types[1]}; input n: number from 0
        claim {a} {relation} {b}
    }}"""
    points = [
        {"x": x, "y": y, "n": n}
        for x, y, n in itertools.product(GRID, GRID, LENGTHS if "sum" in a + b else [0])
        if LIMITS[types[0]](x) and LIMITS[types[1]](y)
    ]
    return text, lambda at: RELATIONS[relation](left(at), right(at)), points


def recurrence(seed):
    """A claim about every step, or about the last, of a recurrence of any length."""
    chance = random.Random(seed)
    (a, step), (b, right) = number(chance, 2, ["last", "last", "y", "k"]), number(chance, 0, ["x", "y"])
    relation, is_every = chance.choice(["<=", ">=", ">="]), chance.random() < 0.5
    text = f"""prove "{seed}" {{
        input x: number from 1 to 2.5; input y: number from 0; input n: number from 0
        r[0] = x
        r[k from 1 to n] = {a.replace("last", "r[k - 1]")}
        claim {"r" if is_every else "r[n]"} {relation} {b}
    }}"""

    def claim(at):
        values = [at["x"]]
        for k in range(1, at["n"] + 1):
            values.append(step(at | {"last": values[-1], "k": Fraction(k)}))
        return all(RELATIONS[relation](value, right(at)) for value in (values if is_every else values[-1:]))

    grid = itertools.product([x for x in GRID if 1 <= x <= 2.5], [y for y in GRID if y >= 0], LENGTHS)
    return text, claim, [{"x": x, "y": y, "n": n} for x, y, n in grid]


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(examples(1)))
@pytest.mark.parametrize("make", [formula, recurrence])
def test_verdicts_agree_with_fractions(make, batch, tmp_path):
    cases = [make(seed) for seed in range(20 * batch, 20 * batch + 20)]
    (tmp_path / "a.plan").write_text("\n".join(text for text, _, _ in cases), encoding="utf-8")
    verdicts = decide_all(compile_claims(load_module(tmp_path / "a.plan"), Request()), 3)
    for (text, claim, points), verdict in zip(cases, verdicts, strict=True):
        assert "stopped" not in verdict.reason, text
        if verdict.status == "proved":
            assert [at for at in points if not holds(claim, at, fault=make is recurrence)] == [], text
        elif verdict.status == "refuted":
            found = {entry.name: Fraction(str(entry.value)) for entry in verdict.counterexample.entries}
            at = {"x": 1, "y": 1} | found | {"n": int(found.get("n", 0))}
            assert not holds(claim, at), (text, at)
    assert {"proved", "refuted"} <= {verdict.status for verdict in verdicts}
