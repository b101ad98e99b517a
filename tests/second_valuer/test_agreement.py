"""The library and the second valuer agree on generated schemes, which cover every pair of choices."""

import dataclasses
import itertools
from functools import cache
from random import Random

import pytest
from second_valuer.choices import SECTIONS, all_choices
from second_valuer.description import Member
from second_valuer.manual import methods
from second_valuer.pairs import covering_cases, possible_pairs
from second_valuer.schemes import members_for, plan_text, scheme_for
from second_valuer.valuer import value

from support import examples

QUICK = 2  # How many cases of each covering set are not marked slow.
BATCHES = 20


@cache
def cases(seed):
    return list(covering_cases(all_choices(), Random(seed)))


def check(plan, seed, number, engine="numpy"):
    random = Random(1000 * seed + number)
    scheme = scheme_for(cases(seed)[number], random)
    members = members_for(random)
    expected = value(scheme, members)
    columns = {field.name: [getattr(m, field.name) for m in members] for field in dataclasses.fields(Member)}
    result = plan(plan_text(scheme), f"case_{number}.plan").run(
        members=columns, show=[f"books.{name}" for name in expected], engine=engine
    )
    for name, figure in expected.items():
        found = result[f"books.{name}"]
        found = found.to_numpy().tolist() if isinstance(figure, list) else found
        assert found == pytest.approx(figure, rel=1e-9, abs=1e-6), f"{name} in case_{number}.plan"


def test_every_method_and_setting_in_the_manual_is_in_some_case():
    tried = set()
    for case, (section, (kind, _)) in itertools.product(cases(0), SECTIONS.items()):
        if method := case.get(f"{section}.method"):
            tried.add((kind, method))
            assert all(f"{section}.{name}" in case for name in methods()[kind, method])
    assert tried == set(methods())


def test_every_pair_of_choices_is_in_some_case():
    met = {frozenset(pair) for case in cases(0) for pair in itertools.combinations(case.items(), 2)}
    assert met == {frozenset(pair) for pair in possible_pairs(all_choices())}


@pytest.mark.parametrize("number", range(QUICK))
@pytest.mark.parametrize("seed", range(examples(1)))
def test_the_first_cases_agree(plan, seed, number):
    check(plan, seed, number)


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(BATCHES))
@pytest.mark.parametrize("seed", range(examples(1)))
def test_the_other_cases_agree(plan, seed, batch):
    for number in range(QUICK + batch, len(cases(seed)), BATCHES):
        check(plan, seed, number)


@pytest.mark.slow
def test_the_native_engine_agrees(plan):
    check(plan, 0, 0, engine="native")
