"""Holds today's nenkin to every earlier release. A frozen figure changes only for a correction."""

import json
import math
import runpy
import shutil
from pathlib import Path

import pytest

from releases.promises import commands, names, printed

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/commands.txt"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def assert_kept(then, now, place):
    """A later release may add keys, and entries to a list of rules or proofs."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{place} has lost {key}"
            if value is not None:
                assert_kept(value, now[key], f"{place}/{key}")
    elif isinstance(then, list) and place.endswith(("/rules", "/proofs")):
        for entry in then:
            same = [
                each for each in now if all(each.get(k) == entry.get(k) for k in ("id", "name", "section"))
            ]
            assert entry.get("status") in [each.get("status") for each in same], f"{place}: {entry}"
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for position, pair in enumerate(zip(then, now, strict=True)):
            assert_kept(*pair, f"{place}/{position}")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-10, abs=1e-8), place
    else:
        assert now == then, place


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "line"),
    [pytest.param(each, line, id=f"{each.name} {line}") for each in RELEASES for line in commands(each)],
)
def test_a_command_prints_what_it_did(release, line):
    frozen = json.loads((release / "results.json").read_text("utf-8"))
    assert_kept(frozen[line], printed(release, line), "")


@each_release
def test_no_name_is_lost(release):
    assert set((release / "names.txt").read_text("utf-8").splitlines()) - set(names()) == set()


@each_release
def test_a_program_still_runs(release, tmp_path, monkeypatch):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    runpy.run_path("program.py", run_name="__main__")


def test_the_working_rules_of_a_method_can_still_be_read(plan):
    result = plan("""
    import annuities, benefits, decrements, life, timelines
    timeline career: yearly { age_now = 58 years; service_now = 10 years; retirement_age = 60 years }
    mortality table: makeham { A = 0.001; B = 0.00001; c = 1.1 }
    decrements exits: additive { withdrawal = 10% }
    deferral left: with_interest { amount = 100 yen; until = 63 years; revaluation = 1% }
    benefit sum_due: lump_sum { on = retirement; amount = 100 yen; paid_from = 63 years; lapse = 10% }
    annuity paid: fixed_then_life {
      capital = 1000 yen; conversion_rate = 0%; term = 10 years; mortality = table
    }
    output kept = sum_due.kept[t: 2] / sum_due.step_kept[t: 2]
    output steps = sum_due.last + left.last + sum_due.next[t: 0.5]
    output growth = table.growth[age: 2 years]
    output pension = 1 year of paid.guaranteed.amount
    """).run()
    expected = {"kept": 0.9**2, "steps": 5 + 5 + 1, "growth": (1.1**2 - 1) / math.log(1.1), "pension": 100}
    assert dict(result) == pytest.approx(expected)
