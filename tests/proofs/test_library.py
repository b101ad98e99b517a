"""Each proof of the library holds, and is refuted once its formula is broken in a copy of the library."""

import re
import shutil

import pytest

from nenkin.analysis.proving import decide, prove
from nenkin.compiler.loading import modules
from nenkin.compiler.program import Request
from nenkin.compiler.statements.claims import compile_claims

SAVER = """
import accounts, decrements, timelines
timeline career: monthly { age_now = 58 years; service_now = 5 years; retirement_age = 60 years }
decrements exits: additive { withdrawal = 3%; death = 1% }
account nac: cash_balance {
  pay_credit = 10_000 yen per month; revaluation = 2%; opening = 50_000 yen; lower_bound = principal; round_to = 1 yen
}
"""

# The words of a proof's title, a plan that has it, and a change to a module that makes it false.
BREAKS = [
    (
        "of the annuities-certain",
        "funding_basics",
        "interest",
        "timing == due then 0",
        "timing == arrears then 0",
    ),
    ("deferred, monthly", "funding_basics", "interest", "paid = deferred +", "paid = -deferred +"),
    (
        "N(x) / D(x)",
        "funding_basics",
        "life",
        "sum(D(age + k, interest) for k from 0",
        "sum(D(age + k, interest) for k from 1",
    ),
    ("1 + v p(x)", "funding_basics", "life", "paid = if timing == due", "paid = if timing == arrears"),
    (
        "each funding class",
        "funding_basics",
        "steady_state",
        "pensioners_reserve - V(r)",
        "pensioners_reserve + V(r)",
    ),
    (
        "each funding class",
        "funding_basics",
        "steady_state",
        "V(age) * (age - e)",
        "V(age) * (age - e + 1 year)",
    ),
    ("each funding class", "funding_basics", "steady_state", "= N(r) / (N(e) - N(r))", "= N(r) / N(e)"),
    ("each funding class", "funding_basics", "steady_state", "[initial]       = V(e)", "[initial] = V(r)"),
    (
        "each funding class",
        "funding_basics",
        "steady_state",
        "V(e) / interest",
        "V(e) / rate_of_discount(interest)",
    ),
    (
        "each funding class",
        "funding_basics",
        "steady_state",
        "fund[pay_as_you_go] = 0",
        "fund[pay_as_you_go] = V(r)",
    ),
    (
        "stays as it is",
        "steady_state",
        "steady_state",
        "- benefit) * (1 + interest)",
        ") * (1 + interest) - benefit",
    ),
    (
        "diverges",
        "steady_state",
        "steady_state",
        "- benefit) * (1 + interest)",
        "- benefit) / (1 + interest)",
    ),
    (
        "present value",
        "steady_state",
        "steady_state",
        "contribution * perpetuity(interest)",
        "contribution * perpetuity(interest, arrears)",
    ),
    (
        "level instalments",
        "amortisation",
        "amortisation",
        "whole_years(waited)), instalments)",
        "whole_years(waited)), instalments - 1)",
    ),
    ("proportional", "amortisation", "amortisation", "share * owing * from_payment", "share * owing"),
    ("sum to 1", SAVER, "decrements", "leaving = staying[t - 1]", "leaving = staying[t]"),
    (
        "add up to its total",
        SAVER,
        "decrements",
        "(yearly_chance * per_step) / thinning",
        "(yearly_chance * per_step) * thinning",
    ),
    ("share out", SAVER.replace("additive", "forces"), "decrements", "share / all_reasons(share)", "share"),
    ("below the principal", SAVER, "accounts", "max(balance, principal)", "min(balance, principal)"),
    ("never lowers", SAVER, "accounts", "+ interest_credit + credit", "- interest_credit + credit"),
    ("below the minimum", "brp_annuity", "annuities", "- 1] floor principal_left", "- 1]"),
    ("as k rises", "epf_termination", "benefits", "timeline.during(ratio)", "timeline.during(1 - ratio)"),
]


def decided(words, plan, tmp_path):
    if "\n" in plan:
        (tmp_path / "own.plan").write_text(plan, encoding="utf-8")
        plan = tmp_path / "own.plan"
    claims = compile_claims(modules.load_module(modules.locate(plan)), Request())
    return decide(next(claim for claim in claims if words in claim.name), time_limit=120)


@pytest.mark.parametrize(
    ("words", "plan"), [pytest.param(*each, id=each[0]) for each in dict.fromkeys(b[:2] for b in BREAKS)]
)
def test_proof_holds(words, plan, tmp_path):
    verdict = decided(words, plan, tmp_path)
    assert verdict.status == "proved", verdict


@pytest.mark.slow
@pytest.mark.parametrize("change", BREAKS, ids=lambda change: change[0])
def test_broken_formula_is_refuted(change, tmp_path, monkeypatch):
    words, plan, module, old, new = change
    library = shutil.copytree(modules.LIBRARY, tmp_path / "stdlib")
    file = library / f"{module}.plan"
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new, 1), encoding="utf-8")
    monkeypatch.setattr(modules, "LIBRARY", library)
    monkeypatch.setattr(modules, "_library_paths", lambda: dict(modules.library_modules()))
    verdict = decided(words, plan, tmp_path)
    assert verdict.status == "refuted", verdict


def test_every_library_proof_is_broken_here():
    texts = [path.read_text(encoding="utf-8") for _, path in modules.library_modules()]
    titles = [title for text in texts for title in re.findall(r'^ *prove "(.*?)"', text, re.MULTILINE)]
    assert [title for title in titles if not any(words in title for words, *_ in BREAKS)] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", modules.example_names())
def test_shipped_plan_proves_everything(name):
    verdicts = prove(modules.load_module(modules.locate(name)), Request(), 120)
    assert [verdict for verdict in verdicts if not verdict.passed] == []
