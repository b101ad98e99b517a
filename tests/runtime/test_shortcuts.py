"""Bounds, tables and shared dimensions change no number."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nenkin.runtime.array_program import bounds
from nenkin.runtime.engines.arrays.kernels import PRIMITIVES
from nenkin.runtime.lowering import tabulation
from support import examples

numbers = st.floats(allow_nan=False) | st.floats(-50, 50) | st.integers(-3, 3).map(float)
triples = st.lists(numbers, min_size=3, max_size=3).map(sorted)
UNARY = ["abs", "floor", "exp", "log", "sqrt"]
BINARY = ["add", "subtract", "multiply", "divide", "minimum", "maximum", "power"]


@settings(max_examples=examples(150), derandomize=True, deadline=None, database=None)
@given(triples, triples)
def test_bounds_hold_every_result(a, b):
    x, y = np.array(a)[:, None], np.array(b)
    ends = (a[0], a[2]), (b[0], b[2])
    with np.errstate(all="ignore"):
        for name in UNARY + BINARY:
            count = 1 + (name in BINARY)
            low, high = found = bounds.of_primitive(name, *ends[:count])
            results = PRIMITIVES[name](*(x, y)[:count])
            assert not ((results < low) | (results > high)).any(), name
            assert not (bounds.is_finite(found) and np.isnan(results).any()), name
    for name in ("less", "less_equal", "equal", "unequal"):
        always = bounds.compared(name, *ends)
        assert always is None or (PRIMITIVES[name](x, y) == always).all(), name


RATES = """
    axis k
    table short by k { 0: 1, 2, 3 }
    key = if member.start < 3 then short[member.start] else member.extra round down to 1
    rate = 1.1 ^ (member.n + t) * (if member.sex == male then 1 else 0.6) / (member.n + t + 1)
    x[0] = 1
    x[t from 1 to member.n] = x[t - 1] + rate
    output last = x[member.n]
    output factor = sum(1.02 ^ -(j / 6 + member.n / 12) for j from 0 to 20)
    output odd = exp(if member.start < 3 then ln(key) else member.start)
"""


def test_a_table_holds_the_numbers_of_its_formula(lab, monkeypatch):
    program, made, table = (
        lab.compiled(
            "members { sex: sex; n: number; start: number; extra: number optional }" + RATES,
            lab.members(1600),
        ),
        [],
        tabulation.Tabulator._table,
    )
    monkeypatch.setattr(tabulation.Tabulator, "_table", lambda *args: made.append(args[2]) or table(*args))
    tabulated = lab.agreed(program)
    assert any(not key.sound for formula in made for key in formula.keys)
    assert any(formula.widest > 1 for formula in made)
    monkeypatch.setattr(tabulation, "_WORTH_A_TABLE", math.inf)
    assert isinstance(tabulated, dict)
    lab.assert_same(tabulated, lab.run(program, "arrays"))


@pytest.mark.parametrize("way", ["arrays", "steps", "native"])
def test_a_total_inside_a_recurrence_covers_the_whole_axis(lab, way):
    program = lab.compiled("""
        axis a
        axis y
        p[a from 0 to 2, 0] = member.pay
        p[0, y from 1 to 2] = sum(p[a, y - 1] over a from 0 to 2)
        p[a from 1 to 2, y from 1 to 2] = p[a - 1, y] + 1
        output second = p[0, 2]
    """)
    assert (lab.run(program, way)["second"] == 9 * lab.members()["pay"] + 3).all()


@pytest.mark.parametrize("way", ["arrays", "native"])
def test_a_total_over_everyone_inside_a_block_covers_their_horizons(lab, way):
    text = """
        value = sum(t * scenario for t from 0 to member.n)
        output share = mean(value / sum(value over members) over scenario)
    """
    n = lab.members()["n"]
    found = lab.run(lab.compiled(text, scenarios=3), way, block_size=9)["share"]
    np.testing.assert_allclose(found, n * (n + 1) / (n * (n + 1)).sum(), rtol=1e-14)
