"""Rounding and comparison after hundreds of unrounded terms, against exact fractions."""

import math
import random
from fractions import Fraction as F

import numpy as np
import pytest

from nenkin.graph.nodes import Ref
from nenkin.graph.tables import MEMBER
from nenkin.runtime.engine import Engine
from nenkin.runtime.engines.arrays.interpreter import Options
from nenkin.runtime.tracing.walk import Tracer
from support import examples

HEAD = """
members { n: number; a: number; b: number; zero: number; truth: number }
axis t
axis k
n = member.n
a = member.a
b = member.b
"""
TAIL = """
output down = x round down to 0.01
output up = x round up to 0.01
output nearest = x round half even to 0.02
output order = (if x < member.truth then -1 else 0) + (if x > member.truth then 1 else 0)
"""
GROWS = "s[0] = 0\ns[t from 1 to n] = "
ACCOUNT = """
import accounts, timelines
timeline career: monthly {{ retirement_age = n * 1 month; age_now = 0 years }}
account fund: cash_balance {{
  pay_credit = a * 1 yen per month; opening = b * 1 yen; opening_principal = 0 yen; {}
}}
x = ({})[t: n] / 1 yen
"""


def compounded(n, a, b):
    balance = b
    for _ in range(n):
        balance += a + math.floor(balance / 10_000)
    return balance


# Each plan's `x`, and its exact value from the number of terms and two amounts.
KINDS = {
    "a counter": ("x = sum(a for j from 1 to n)", lambda n, a, b: n * a),
    "an axis": ("x = sum(a over k from 1 to 1200 where k <= n)", lambda n, a, b: n * a),
    "a list": (f"x = sum(a * j for j in {[1] * 120})", lambda n, a, b: 120 * a),
    "twelfths": ("x = sum(a / 12 for j from 1 to n)", lambda n, a, b: n * a / 12),
    "signs": ("x = sum((if j <= n then a else -b) for j from 1 to 2 * n)", lambda n, a, b: n * (a - b)),
    "a rate": ("x = sum(a for j from 1 to n) * 75%", lambda n, a, b: n * a * 3 / 4),
    "means": ("x = mean(a for j from 1 to n) - mean(b for j from 1 to n)", lambda n, a, b: a - b),
    "forward": (GROWS + "s[t - 1] + a\nx = s[n]", lambda n, a, b: n * a),
    "backward": ("s[n] = b\ns[t from 0 to n - 1] = s[t + 1] - a\nx = s[0]", lambda n, a, b: b - n * a),
    "run down": ("s[0] = n * a\ns[t from 1 to n] = s[t - 1] + -a\nx = s[n]", lambda n, a, b: 0),
    "through rules": (
        GROWS + "(if t > 0 then before + a else 0) floor 0 cap 1e13\nx = s[n]\n"
        'before = s[t - 1] provided s[t - 1] >= 0 else "overdrawn"',
        lambda n, a, b: n * a,
    ),
    "no interest": (GROWS + "s[t - 1] * (1 + member.zero) + a\nx = s[n]", lambda n, a, b: n * a),
    "rounded interest": (
        "s[0] = b\ns[t from 1 to n] = s[t - 1] + (s[t - 1] * 0.01% round down to 1) + a\nx = s[n]",
        compounded,
    ),
    "interest and back": (
        GROWS + "s[t - 1] * 1.001 + a * g\ng[0] = 1\ng[t from 1 to n] = g[t - 1] * 1.001\nx = (s / g)[n]",
        lambda n, a, b: n * a,
    ),
    "rounded terms": (
        GROWS + "s[t - 1] + (a round up to 0.1) - b\nx = s[n]",
        lambda n, a, b: n * (F(math.ceil(a * 10), 10) - b),
    ),
    "two totals": (GROWS + "s[t - 1] + a\nx = s[n] - sum(b for j from 1 to n)", lambda n, a, b: n * (a - b)),
    "two axes": (
        "s[0, k from 1 to 2] = 0\ns[t from 1 to n, k from 1 to 2] = s[t - 1, 3 - k] + a\nx = s[n, 1]",
        lambda n, a, b: n * a,
    ),
    "a product": ("x = a * product((j + 1) / j for j from 1 to n)", lambda n, a, b: a * (n + 1)),
    "a power": ("x = a * product(1.001 for j from 1 to n) / 1.001 ^ n", lambda n, a, b: a),
    "an account": (ACCOUNT.format("revaluation = member.zero", "fund.balance"), lambda n, a, b: b + n * a),
    "its interest": (ACCOUNT.format("revaluation = 0%", "fund.interest"), lambda n, a, b: b),
}


def people(seed, count):
    """Totals of every size up to 10^12, and two amounts so close that their totals nearly cancel."""
    chance = random.Random(seed)
    for _ in range(count):
        a = F(chance.randrange(100, 8 * 10 ** chance.randint(3, 10)), 100)
        yield 12 * chance.randint(20, 100), a, a - F(chance.randrange(100), 100)


def outcomes(x):
    cents = abs(x) * 100
    found = {"down": math.floor(cents), "up": math.ceil(cents), "nearest": 2 * round(cents / 2)}
    return {name: float(F(count, 100) * (-1 if x < 0 else 1)) for name, count in found.items()} | {"order": 0}


QUICK = ("twelfths", "signs", "backward", "two totals", "a product", "an account")


@pytest.mark.parametrize(
    "kind", [k if k in QUICK else pytest.param(k, marks=pytest.mark.slow) for k in KINDS]
)
def test_every_engine_and_the_tracer_give_what_fractions_give(lab, kind):
    text, exact = KINDS[kind]
    rows = [(n, a, b, 0, F(exact(n, a, b))) for n, a, b in people(kind, examples(16))]
    columns = dict(zip(("n", "a", "b", "zero", "truth"), np.array(rows, float).T, strict=True))
    program = lab.compiled(HEAD + text + TAIL, columns)
    found, wanted = lab.agreed(program), [outcomes(row[-1]) for row in rows]
    tracer = Tracer(Engine(program.graph, program.members, Options()))
    for name, rule in program.outputs.items():
        assert found[name].tolist() == [each[name] for each in wanted], name
        assert tracer.value(Ref(rule), {MEMBER: 0.0}) == wanted[0][name], name


@pytest.mark.parametrize("block_size", [None, 7])
def test_totals_over_members_that_nearly_cancel(lab, block_size):
    rows = list(people("members", 1200))
    text = """
    members { a: number; b: number }
    x = sum(member.a over members) - sum(member.b over members)
    output down = x round down to 0.01
    output up = x round up to 0.01
    """
    program = lab.compiled(text, {"a": [float(a) for _, a, _ in rows], "b": [float(b) for *_, b in rows]})
    wanted = float(sum(a - b for _, a, b in rows))
    assert lab.agreed(program, block_size=block_size) == {"down": wanted, "up": wanted}
    tracer = Tracer(Engine(program.graph, program.members, Options()))
    assert [tracer.value(Ref(rule), {}) for rule in program.outputs.values()] == [wanted, wanted]


def test_a_product_of_nothing_or_near_overflow_is_no_fault(lab):
    text = "members { a: number }\noutput x = product(member.a for j from 1 to 3) > 1"
    assert lab.agreed(lab.compiled(text, {"a": [0.0, 1.1e102, 1.5e-120]}))["x"].tolist() == [0, 1, 0]


def test_the_civil_service_multiple_loses_no_yen(lab):
    text = """
    members { pay: number }
    table rate by service { from 1 year: 1.5; from 11 years: 1.65; from 26 years: 1.8; from 35 years: 1.05 }
    output paid = member.pay * (sum(rate[j * 1 year] for j from 1 to 35) * 83.7%) round down to 1
    """
    pay = range(250_000, 601_000, 1000)
    assert lab.agreed(lab.compiled(text, {"pay": list(pay)}))["paid"].tolist() == [
        p * 47_709 // 1000 for p in pay
    ]


def test_a_total_that_nothing_rounds_or_compares_carries_nothing(lab):
    text = "members { a: number }\noutput x = sum(member.a for j from 1 to 480)"
    plain = 0.0
    for _ in range(480):
        plain += 8713.05
    assert lab.agreed(lab.compiled(text, {"a": [8713.05]}))["x"].tolist() == [plain] != [4_182_264]


def test_a_fault_is_traced_to_the_requirement_that_exact_arithmetic_breaks(lab):
    text = """
    members { a: number }
    s[0] = 0
    s[t from 1 to 480] = s[t - 1] + member.a
    enough = s[480] provided s[480] >= 4_182_264 else "too little"
    output x = enough provided enough > 4_182_264 else "no more than that"
    """
    assert "no more than that" in lab.agreed(lab.compiled(text, {"a": [8713.05]})).splitlines()[0]
