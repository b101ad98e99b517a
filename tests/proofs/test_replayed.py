"""Generated claims, replayed as tests through the interpreter.

A proved claim holds in every case tried that meets its assumptions, and there is one. A counterexample meets the
assumptions at every label tried, and breaks the claim.
"""

import itertools
import random
from collections import Counter
from dataclasses import dataclass, field

import pytest

import nenkin
from nenkin.analysis.proving import decide_all
from nenkin.compiler.loading.modules import load_module
from nenkin.compiler.program import Request
from nenkin.compiler.statements.claims import compile_claims
from nenkin.proofs.verdicts import Verdict
from support import examples

RELATIONS = ["<=", ">=", "==", "<", "!="]
WIDE = "age among [-7, 0, 0.5, 1, 2, 3, 3.5, 4, 5, 6, 7, 8, 9, 10, 11, 50, 1000]"


@dataclass
class Made:
    rules: str
    claim: str
    cases: list  # Each gives values to some names. One that it leaves out follows its default.
    head: str = ""  # The proof's lines before its claim.
    assumed: str = "true"  # The same assumptions, for the interpreter.
    labels: list = field(default_factory=lambda: [""])  # Some that the claim covers, as an index.
    no_faults: bool = False


def grid(**values):
    return [
        {name.replace("_", "."): value for name, value in zip(values, each, strict=True) if value is not None}
        for each in itertools.product(*values.values())
    ]


def defaults(chance):
    """A chain of inputs, columns or settings, each of whose defaults reads the one before."""
    second, third = (
        chance.choice(["{0}", "{0} + 1", "2 * {0}", "3 - {0}", "1 / {0}", "1"]) for _ in range(2)
    )
    limit = chance.choice(["", "", " from 0"])
    owner, rules, head = chance.choice(
        [
            ("", "input a: number from 0 = 1\ninput b: number{0} = {1}\ninput c: number = {2}", ""),
            ("member.", "members {{ a: number from 0; b: number{0} = {1}; c: number = {2} }}", ""),
            (
                "s.",
                "method chain one {{ setting a: number from 1; setting b: number = {1}; setting c: number = {2} }}\n"
                "chain s: one {{ a = 1 }}",
                "for any s.a, s.b, s.c",
            ),
        ]
    )
    inner = owner * (owner == "member.")
    rules = rules.format(limit, second.format(f"{inner}a"), third.format(f"{inner}b"))
    read, moved = chance.choice([("b", "a"), ("c", "a"), ("c", "b")])
    varied = f"({owner}{read} with {{ {owner}{moved} = {owner}{moved} + 1 }})"
    claim = f"{chance.choice([varied, varied, owner + read])} {chance.choice(RELATIONS[:3])} {owner}{read}"
    key = owner.replace(".", "_")
    values = {f"{key}a": [1, 4] if head else [0, 1, 4], f"{key}b": [None, 2], f"{key}c": [None, -1]}
    # `for any` puts values in place of a setting's own faults.
    return Made(rules, claim, grid(**values), head, no_faults=bool(head))


def series(chance):
    """An assumption at every age, which may be one that nothing meets."""
    assumption = chance.choice(
        [
            "s[age + 1 year] >= s",
            "s[age + 1 year] <= s",
            "s[age + 2 years] >= s",
            "s <= x",
            "s >= band",
            "s + age in years > 0",
            "x * age in years >= 0",
            "band > x",
        ]
    )
    rules = f"""
        input s[age]: number from 0 to 9{chance.choice(["", " = 1"])}
        input x: number = 2
        band = if age < 4 years then 1 else 3
    """
    left, right = chance.sample(["s[1 year]", "s[4 years]", "s[9 years]", "s[9 years]", "x", "3"], 2)
    shapes = ["3", "age in years floor 0 cap 9", "9 - age in years floor 0 cap 9", "band"]
    return Made(
        rules,
        f"{left} {chance.choice(RELATIONS[:2])} {right}",
        grid(s=shapes, x=[0, 2, 9]),
        f"given {assumption}",
        f"all({assumption} over {WIDE})",
    )


def tables(chance):
    """A table that may lack a year, or part of a range that the proof states."""
    start, (low, high) = chance.choice([0, 3]), sorted(chance.sample([0, 3, 5, 12, 30], 2))
    keys = chance.choice(
        [
            f"from {start} years: 1, 2; from 10 years: 3, 4",
            f"from {start} years to 7 years: 1, 2; from 10 years: 3, 4",
            "; ".join(f"{n}: {n + 1}, 2" for n in range(start, 13)),
        ]
    )
    rules = f"input y = 2025\ntable credit by service, year {{ columns 2024, 2025; {keys} }}"
    years = chance.choice(["true", "y among [2024, 2025]", "y among [2024, 2025]", "y > 2025"])
    stated, labels = chance.choice(
        [
            ("true", [3, 7, 12]),
            (f"service >= {low} years", range(low, 13)),
            (f"{low} years <= service <= {high} years", range(low, high + 1)),
        ]
    )
    no_faults = chance.random() < 0.25
    return Made(
        rules,
        f"credit[year: y] > {chance.choice([0, 0, 1])}",
        grid(y=[2024, 2025, 2030]),
        f"given {years}; given {stated}" + "; given no_faults" * no_faults,
        years,
        [f"[service: {n} years]" for n in labels],
        no_faults,
    )


def careers(chance):
    """A recurrence over a member's years, which may leave its table for everyone."""
    least, year = chance.choice([0, 5]), chance.choice(["2023 + t", "2025", "2031"])
    rules = f"""
        members {{ left: number from {least} to 9 }}
        table price by year {{ 2024: 1, 2, 3 }}
        saved[0] = 0
        saved[t from 1 to member.left] = saved[t - 1] + price[{year}]
    """
    claim = f"saved[member.left] {chance.choice(['>= 0', '<= 0', '<= 6'])}"
    return Made(rules, claim, grid(member_left=[n for n in (1, 3, 5, 9) if n >= least]), no_faults=True)


def counterexample(found):
    """Its values, with a series filled in as its findings say."""
    case = {entry.name: f"({entry.value})" for entry in found.entries if not entry.labels}
    if cells := sorted((entry.labels["age"], entry.value) for entry in found.entries if entry.labels):
        in_steps = any("up to the next" in finding for finding in found.findings)
        case["s"] = str(cells[0][1] if in_steps else 1)
        for age, value in cells:
            case["s"] = f"if age in years {'>=' if in_steps else '=='} {age} then {value} else ({case['s']})"
    return case


def passes(made, trials, path):
    """For each case and condition, whether the interpreter finds it true."""
    tests = [
        f'test "{place}" {{\n'
        + "".join(f"given {name} = {value}\n" for name, value in case.items())
        + f"expect {condition}\n}}"
        for place, (case, condition) in enumerate(trials)
    ]
    path.write_text("\n".join([made.rules, *tests]), encoding="utf-8")
    return [outcome.passed for outcome in nenkin.load(path).test()]


def check_proved(made, path):
    met = passes(made, [(case, made.assumed) for case in made.cases], path)
    claims = [f"({made.claim}){label}" for label in made.labels]
    trials = [(case, claim) for case in itertools.compress(made.cases, met) for claim in claims]
    holds = passes(made, trials, path)
    assert any(holds), "it holds for no reason"
    failing = [trial for trial, is_true in zip(trials, holds, strict=True) if not is_true]
    if made.no_faults:
        failing = list(itertools.compress(failing, passes(made, [(c, f"not {e}") for c, e in failing], path)))
    assert failing == []


def check_refuted(made, found, path):
    case = counterexample(found)
    claim = f"({made.claim})" + "".join(f"[{axis}: {at} * 1 year]" for axis, at in found.at.items())
    if "member." in made.claim:
        case.setdefault(next(iter(made.cases[0])), 1)
    met, holds, is_false = passes(made, [(case, made.assumed), (case, claim), (case, f"not {claim}")], path)
    assert (met, holds, is_false) == (True, False, found.fault is None)


@pytest.mark.parametrize(
    "batch", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, examples(4)))]
)
@pytest.mark.parametrize("make", [defaults, series, tables, careers])
def test_verdicts_agree_with_the_interpreter(make, batch, tmp_path):
    path, seen = tmp_path / "a.plan", Counter()
    for seed in range(12 * batch, 12 * batch + 12):
        made = make(random.Random(seed))
        text = f'{made.rules}\nprove "{seed}" {{\n{made.head}\nclaim {made.claim}\n}}'
        path.write_text(text, encoding="utf-8")
        (verdict,) = decide_all(compile_claims(load_module(path), Request()), 60)
        status = verdict.status if isinstance(verdict, Verdict) else "error"
        seen[status] += 1
        print(text, verdict)  # Shown if it fails.
        if status == "proved":
            check_proved(made, path)
        elif status == "refuted":
            check_refuted(made, verdict.counterexample, path)
        elif status == "undecided":
            assert "stopped" not in verdict.reason
    assert batch or (seen["proved"] and seen["refuted"]), seen
