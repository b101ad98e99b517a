"""Whole arrays, numpy step by step and native code give the same bits, and the same messages."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings

import generated
from nenkin.runtime.engines.native import jit
from support import examples

FORWARD = """
    x[0] = member.pay
    x[t from 1 to member.n] = x[t - 1] * 1.013 + member.exact round half even to 0.01
"""
PLANS = {
    "forward": FORWARD
    + """
    output x
    output last = x[member.n]
    output all = sum(sum(x over t from 1 to member.n) over members)
    """,
    "backward": """
        v[member.n] = 1
        v[t from 0 to member.n - 1] = v[t + 1] / (1.02 + member.exact / 1000) + t
        output now = v[0]
        output total = sum(v * t over t from 0 to member.n)
    """,
    "two steps back": """
        x[0] = member.exact
        x[1] = 1
        x[t from 2 to member.n + 1] = x[t - 1] - x[t - 2] / 3 + x[0]
        output x
    """,
    "a start of its own": """
        x[member.start] = member.pay
        x[t from member.start + 1 to member.start + member.n] = x[t - 1] * 1.1
        output x
        output total = sum(x over t from member.start to member.start + member.n)
    """,
    "reads its own past": """
        x[0] = member.exact
        x[t from 1 to member.n] = 0.9 * mean(x[k] for k from 0 to t - 1) + 1
        output x
    """,
    "a schedule for each exit": FORWARD
    + """
    left[0] = x
    left[k from 1 to 5] = left[k - 1] * 1.02 - paid[k - 1]
    paid[k from 0 to 5] = left / (6 - k) round down to 1
    output total = sum(sum(paid * 0.98 ^ (k + member.exact) over k) over t from 0 to member.n where t > member.start)
    output paid
    """,
    "two axes": """
        axis a
        axis y
        p[a from 0 to 3, 0] = member.pay
        p[0, y from 1 to member.n] = 0.3 * sum(p[a, y - 1] over a from 0 to 3)
        p[a from 1 to 3, y from 1 to member.n] = 0.8 * p[a - 1, y - 1] + 0.01 * p[a - 1, y]
        output p
        output corner = p[member.start cap 3, member.n]
    """,
    "triangles": FORWARD
    + """
    output ahead[t from 0 to member.n] = sum(x[k] * 0.9 ^ k for k from t to member.n)
    output behind = sum(product(1 + x[k] / 1e7 for k from 1 to t) over t from 0 to member.n)
    """,
    "stored rules": """
        pay[t from 0 to member.n] = member.pay * 1.02 ^ t
        scale[t from 0 to 40] = 1 + t / 7
        output mirrored = sum(pay[member.n - t] * scale[t + member.start] over t from 0 to member.n)
    """,
    "by group and time": FORWARD
    + """
    output flows[t from 0 to 29] = sum((if t <= member.n then x else 0) over members where member.sex == sex)
    output most = max(max(x over t from 0 to member.n) over members)
    output least = min(member.exact over members where member.sex == sex)
    """,
    "shares of a total": FORWARD
    + """
    output share = x[member.n] / sum(x[member.n] over members)
    output middle = ranked(member.exact over members, member.start + 1)
    """,
    "ranks": """
        axis t
        wave = (t - member.start) * (t - 9) round down to 4
        output second = ranked(wave over t from 0 to member.n + 6, member.start + 1)
    """,
    "functions": """
        size = abs(member.exact) + t / 7 + 0.01
        output each[t from 0 to 40] = exp(size) * ln(size) + sqrt(size) + size ^ member.exact + size ^ 0.5 + size ^ -1
        output square = member.exact ^ 2 + 1.5 ^ member.exact + member.exact ^ 3
    """,
    "rounding": """
        y = member.exact * member.pay / 8
        output a = y round up to 100
        output b = y round down to 0.05
        output c = member.pay / 8 round half even to 0.25
        output d = y round half up to (member.start + 1)
        output e = (y floor -5 cap member.pay) + (member.extra otherwise 7)
    """,
    "tables": "axis k\ntable few by k { from -99: 1; from 0: 2; from 1.5: 4 }\n"
    + f"table many by k {{ {'; '.join(f'from {edge}: {edge * edge}' for edge in range(-40, 41))} }}\n"
    + "table grid by sex, k { columns 0, 1, 2, 3, 4, 5\nmale: 1, 2, 3, 4, 5, 6\nfemale: 9, 8, 7, 6, 5, 4 }\n"
    + "output found = few[member.exact] + many[member.exact] + grid[member.sex, member.start]",
    "dates": """
        day = date_of_day(member.pay round down to 7)
        output parts = year_of(day) * 10_000 + month_of(day) * 100 + day_of(day)
    """,
    "yearly changes": """
        year_now = t / 4 round down to 1
        pay = member.pay * (1.02 + member.exact / 100) ^ year_now
        x[0] = 0
        x[t from 1 to member.n] = x[t - 1] + pay
        v[member.n] = 0
        v[t from 0 to member.n - 1] = v[t + 1] / 2 + pay
        output x, v
    """,
    "faults that do not count": """
        axis k
        table short by k { 0: 1, 2, 3 }
        x[0] = 1
        x[t from 1 to member.n] = x[t - 1] / (member.n + 1 - t)
        output y = if member.start < 3 then short[member.start] else x[member.n]
        output z = if member.n > 0 then 1 / member.n else 0
    """,
    "a branch that few take": FORWARD
    + """
    long = sum(x * k for k from 1 to 9)
    output few = sum((if t > 26 then long else 1) over t from 0 to member.n)
    output both = if member.n > 27 then long[t: 0] else -long[t: 0]
    """,
}
WITH_SCENARIOS = {
    "scenarios alone": """
        axis t
        draw shock[t]: normal
        x[0] = 1
        x[t from 1 to 12] = x[t - 1] * exp(0.03 + 0.1 * shock)
        output x
        output average = mean(x over scenario)
        output fifth = ranked(x[12] over scenario, 5)
    """,
    "members in each scenario": """
        axis t
        draw shock[t]: normal
        x[0] = member.pay
        x[t from 1 to member.n] = x[t - 1] * (1.03 + shock / 10) + member.exact * 1.02 ^ t
        p[0] = member.pay
        p[t from 1 to member.n] = p[t - 1] + member.exact
        value = sum(max(x, p) + p[member.n - t] over t from 0 to member.n)
        output total = sum(value over members)
        output flows[t from 0 to 9] = sum(x over members where t <= member.n)
        output each = value
        output expected = mean(value over scenario)
        output relative = mean(value / sum(value over members) over scenario)
    """,
}
FAULTS = {
    "no value at k": "axis k\ntable short by k { 0: 1, 2, 3 }\noutput y = sum(short[member.start] over members)",
    "division by zero": FORWARD + "    output y = sum(x / (t - 20) over t from 0 to member.n)",
    "no value at t": FORWARD + "    output y = x[member.start + 9]",
    "has no `extra`": "output y = max(member.extra floor 0.5 over members)",
    "has a logarithm": "output y = sum((if ln(member.exact) > 0 then 1 else 0) over members)",
    "too large": FORWARD.replace("1.013", "1e30") + "    output y = sum(x[member.n] over members)",
    "whole numbers": "output y = sum(sum(k for k from 0 to member.exact) over members)",
    "has this rank": "axis k\noutput y = ranked(k * member.pay over k from 0 to member.n, 9)",
}


@pytest.mark.parametrize("name", PLANS)
@pytest.mark.parametrize("block_size", [None, 7])
def test_plans_agree(lab, name, block_size):
    assert isinstance(found := lab.agreed(lab.compiled(PLANS[name]), block_size=block_size), dict), found


@pytest.mark.parametrize("name", WITH_SCENARIOS)
@pytest.mark.parametrize("block_size", [None, 17])
def test_plans_with_scenarios_agree(lab, name, block_size):
    found = lab.agreed(lab.compiled(WITH_SCENARIOS[name], scenarios=21), block_size=block_size)
    assert isinstance(found, dict), found


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_gives_the_same_message(lab, words):
    assert words in lab.agreed(lab.compiled(FAULTS[words]))


@pytest.mark.parametrize("name", ["cash_balance", "brp", "final_salary", "points"])
def test_the_shipped_schemes_run_natively_and_agree(lab, name):
    said = []
    program = lab.compiled(name, show=["accounting.member_pv", "pbo"])
    lab.assert_same(lab.run(program, "native", report=said.append), lab.run(program, "arrays"))
    assert said and all(": native code" in line for line in said)


def test_a_processor_with_no_wide_vectors_agrees(lab, monkeypatch):
    program = lab.compiled(PLANS["a schedule for each exit"])
    llvm = jit.host()[0]
    monkeypatch.setattr(jit, "host", lambda: (llvm, "generic", ""))
    monkeypatch.setattr(jit, "compiled", jit.compiled.__wrapped__)
    lab.assert_same(lab.run(program, "native"), lab.run(program, "arrays"))


@settings(
    max_examples=examples(25),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(generated.plans(), generated.bands)
def test_generated_plans_agree_on_more_members_than_a_vector_holds(lab, rules, bands):
    random = np.random.default_rng(0)
    members = {
        name: random.integers(1, most, 150)
        for name, most in {"horizon": 14, "pay": 500_000, "grade": 4}.items()
    }
    found = lab.agreed(lab.compiled("\n".join(generated.statements(rules, bands)), members))
    assert isinstance(found, dict) or found.startswith("error[N60")
