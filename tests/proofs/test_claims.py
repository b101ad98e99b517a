"""True claims are proved, and false ones are refuted by values that the interpreter confirms."""

from pathlib import Path

import pytest

from nenkin.analysis.proving import decide_all
from nenkin.compiler.loading.modules import load_module
from nenkin.compiler.program import Request
from nenkin.compiler.statements.claims import compile_claims

FILES = [Path(__file__).with_name(name) for name in ("claims.plan", "soundness.plan")]
LINES = [line for file in FILES for line in file.read_text("utf-8").splitlines()]
TITLES = [line.split('"')[1] for line in LINES if line.startswith("prove")]


@pytest.fixture(scope="module")
def verdict():
    claims = {claim.name: claim for file in FILES for claim in compile_claims(load_module(file), Request())}
    return lambda title: decide_all([claims[title]], 120)[0]


@pytest.mark.parametrize("title", TITLES)
def test_claim_is_decided(verdict, title):
    found = verdict(title)
    if title.startswith("N82"):
        assert found.code.value == title[:4], found
        return
    assert found.status == {"T": "proved", "F": "refuted", "U": "undecided"}[title[0]], found
    assert "stopped" not in found.reason
    assert (found.counterexample is not None) == (found.status == "refuted")


def test_an_input_that_follows_its_default_is_not_among_the_values(verdict):
    follows, is_set = (
        verdict(f"F a default {words}").counterexample for words in ("follows", "need not follow")
    )
    assert [entry.name for entry in follows.entries] == ["base"]
    assert "`follower` is not set, and follows its own definition" in follows.findings
    assert "follower" in is_set.to_json()["inputs"]


def test_a_series_is_shown_with_every_entry_that_the_assumption_links(verdict):
    entries = verdict("F a rising series falls").counterexample.entries
    values = [entry.value for entry in entries]
    assert {entry.labels["age"] for entry in entries} >= set(range(30, 71))
    assert values == sorted(values)


def test_a_narrow_counterexample_lies_in_the_narrow_range(verdict):
    assert 0.020001 < verdict("F a narrow step").counterexample.to_json()["inputs"]["i"] < 0.020002


def test_a_path_of_returns_meets_the_assumptions_and_breaks_the_claim(verdict):
    found = verdict("F any path").counterexample.to_json()
    growth = 1
    for entry in found["inputs"]["returns"]:
        assert entry["value"] >= -0.01
        growth *= 1 + entry["value"]
    assert [entry["at"]["year"] for entry in found["inputs"]["returns"]] == list(
        range(1, found["at"]["t"] + 1)
    )
    assert growth < 0.95
    assert found["inputs"]["amount"] > 0


def test_a_fault_is_named(verdict):
    assert verdict("F a division by zero").counterexample.fault == "division by zero"


def test_the_scope_says_what_was_fixed(verdict):
    held, free = verdict("T any path").scope, verdict("T any path, for any term").scope
    assert "term = 10 years" in held.fixed
    assert set(held.symbolic) == {"amount from 0", "returns[year]"}
    assert held.assumed == ("returns >= 0",)
    assert "term in steps of 1 year" in free.symbolic
    assert not free.fixed


def test_the_scope_says_how_rounding_was_treated(verdict):
    assert "each rounding" in verdict("T rounding up").scope.rounding
    assert "no unknown is rounded" in verdict("T a square").scope.rounding
