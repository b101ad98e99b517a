"""The engines against exact arithmetic, on plans that nobody wrote."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, reject, settings
from hypothesis import strategies as st

import exact
import generated
from nenkin import RunError
from nenkin.analysis.running import run
from nenkin.compiler.loading.modules import load_module
from nenkin.compiler.pipeline import compile_run
from nenkin.compiler.program import Request
from nenkin.runtime.engines.arrays.interpreter import Options
from support import examples, native_is_slow

SEEDED = {"derandomize": True, "deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}


def result(lines, members, **options):
    columns = {name: np.array([member[name] for member in members], float) for name in members[0]}
    program = compile_run(load_module(Path("generated.plan"), "\n".join(lines)), Request(columns))
    return run(program, Options(**options))


def expected(rules, members, bands):
    """Each member's values by step, or None where the run must stop."""
    evaluator, last = exact.Evaluator(rules, members, bands), list(rules)[-1]
    try:
        return [
            [evaluator.rule(last, m, t) for t in range(row["horizon"] + 1)] for m, row in enumerate(members)
        ]
    except exact.Fault:
        return None
    except exact.BeyondLimit:
        reject()


@native_is_slow
@settings(max_examples=examples(150), **SEEDED)
@given(generated.plans(), generated.members, generated.bands)
def test_results_and_faults_are_those_of_exact_arithmetic(engine, rules, members, bands):
    wanted, lines = expected(rules, members, bands), generated.statements(rules, bands)
    if wanted is None:
        with pytest.raises(RunError) as raised:
            result(lines, members, engine=engine)
        assert raised.value.diagnostics[0].code.value in ("N601", "N602")
        assert "is not kept" not in str(raised.value)
        return
    found = result(lines, members, engine=engine)
    for row, numbers in zip(found["each"].to_numpy(), wanted, strict=True):
        assert np.isnan(row[len(numbers) :]).all()
        for value, number in zip(row, numbers, strict=False):
            assert abs(value - number.value) <= 2 * number.error + abs(number.value) * 2**-52
    numbers = [number for row in wanted for number in row]
    margin = sum(2 * number.error + abs(number.value) * 2**-49 for number in numbers)
    assert abs(found["all"] - sum(number.value for number in numbers)) <= margin


@native_is_slow
@settings(max_examples=examples(40), **SEEDED)
@given(generated.plans(), generated.members, generated.bands, st.data())
def test_order_of_rules_and_members_and_block_size_change_nothing(engine, rules, members, bands, data):
    lines = generated.statements(rules, bands)
    order = data.draw(st.permutations(range(len(members))))
    try:
        plain = result(lines, members, engine=engine)
    except RunError:
        reject()
    shuffled = result(
        data.draw(st.permutations(lines)),
        [members[position] for position in order],
        engine=engine,
        block_size=data.draw(st.integers(1, 4)),
    )
    assert shuffled["all"] == plain["all"]
    np.testing.assert_array_equal(shuffled["each"].to_numpy(), plain["each"].to_numpy()[order])
