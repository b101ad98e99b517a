"""LibreOffice works the formulas out afresh, and must reach the engine's figures."""

import shutil
import subprocess
from itertools import accumulate

import openpyxl
import pytest

import nenkin

OFFICE = shutil.which("soffice")
pytestmark = pytest.mark.skipif(not OFFICE, reason="LibreOffice is not installed")

MEMBER = {"id": ["007"], "sex": ["female"], "age": [58.5], "service": [19], "salary": [412_300]}
EVERY_OPERATION = """
input x = 2.5
input rate = 10%
table band by service { from 0 years: 1; from 3 years to 9 years: 2 }
draw luck: normal
output y = (x round half even to 1) + (100_000 * (1 + rate) round up to 100) + (29% * 40 * x round down to 1)
  + band[x * 1 year] + abs(-x) + sqrt(x) + ln(x) + exp(rate) + (if x != 3.5 and not x > 9 then 0 else 1_000)
  + product(1 + rate for k from 1 to 3 where k < x) + max(k * x for k from 1 to 3) + luck
  + ranked((n - x) ^ 2 over n from 1 to 4, 3) + month_of(date_of_day(x * 100))
axis n
"""


def recalculated(plan, name, changes, tmp_path, **settings):
    """The result after each set of changes to the yellow or grey cells."""
    plan.explain(name, **settings).save(tmp_path / "live.xlsx")
    for number, change in enumerate(changes):
        book = openpyxl.load_workbook(tmp_path / "live.xlsx")  # Saving it drops the stored results.
        inputs = {row[0].value: row[1] for row in book.worksheets[0].iter_rows(min_row=8)}
        for input, value in change.items():
            inputs[input].value = value
        book.save(tmp_path / f"{number}.xlsx")
    files = [tmp_path / f"{number}.xlsx" for number in range(len(changes))]
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [OFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "out", *files]
    subprocess.run(command, check=True, capture_output=True, timeout=240)
    return [
        openpyxl.load_workbook(tmp_path / "out" / file.name, data_only=True).worksheets[0]["B2"].value
        for file in files
    ]


def test_the_annuity_follows_its_inputs_and_refuses_a_new_term(tmp_path):
    changes = [{}, {"returns": -0.1}, {"term": 10}]
    assert recalculated(nenkin.load("brp_annuity"), "payment[6]", changes, tmp_path) == [
        243_711,
        116_045,
        "#N/A",
    ]


@pytest.mark.slow
def test_one_members_obligation(tmp_path):
    plan = nenkin.load("cash_balance")
    changes = [
        {},
        {"pay_credit_rate": 0.08, "discount_rate": 0.025, "member.salary": 500_000, "member.service": 19.5},
    ]
    found = recalculated(plan, "pbo", changes, tmp_path, member="007", members=MEMBER)
    before = plan.run(members=MEMBER, show=["pbo"])
    inputs = {"pay_credit_rate": 0.08, "discount_rate": 0.025}
    after = plan.run(members={**MEMBER, "salary": [500_000], "service": [19.5]}, inputs=inputs, show=["pbo"])
    assert found == pytest.approx([before["pbo"], after["pbo"]], rel=1e-11)


def test_every_kind_of_operation(plan, tmp_path):
    loaded, changes = plan(EVERY_OPERATION), [{}, {"x": 3.5, "rate": 0.2}]
    found = recalculated(loaded, "y", [*changes, {"x": 9.5}], tmp_path, scenario=3)
    wanted = [loaded.run(inputs=change, scenario=3)["y"][3] for change in changes]
    assert found[:2] == pytest.approx(wanted, rel=1e-13)
    assert found[2] == "#N/A"
    notes = [
        row[4].value
        for row in openpyxl.load_workbook(tmp_path / "live.xlsx").worksheets[0].iter_rows(min_row=8)
    ]
    assert "a random draw" in notes


def test_long_sums_round_as_decimals_do(plan, tmp_path):
    rules = """
    input credit = 8_713
    balance[0] = 0
    balance[t from 1 to 480] = balance[t - 1] + credit
    total = sum(credit for k from 1 to 480)
    output y = (balance[480] round down to 1) + (total - 480 * 8_713 round up to 1)
    """
    changes = [{}, {"credit": 8_713.05}, {"credit": 8_713.15}]
    assert recalculated(plan(rules), "y", changes, tmp_path) == [4_182_240, 4_182_264 + 24, 4_182_312 + 72]


def test_formulas_too_long_or_deep_for_excel_are_split(plan, tmp_path):
    nested = "".join(f"if x < {k} then {k} else " for k in range(1, 90)) + "0"
    spare = "".join(f"input n{k} = 1\n" for k in range(20))
    rules = f"""
    input x = 70.5
    {spare}
    long = sum(x * k + 0.123456789 for k in {list(range(700))})
    halves = {"(" * 12}x{" round half even to 0.5)" * 12}
    output y = ({nested}) + long + halves + sum(1 for k from 1 to {" + ".join(f"n{k}" for k in range(20))})
    """
    found = recalculated(plan(rules), "y", [{}, {"x": 2.5}, {"n3": 2}], tmp_path)
    wanted = [step + x * 244_650 + 86.4197523 + x + 20 for x, step in ((70.5, 71), (2.5, 3))]
    assert found == [*(pytest.approx(each, rel=1e-13) for each in wanted), "#N/A"]
    sheets = openpyxl.load_workbook(tmp_path / "live.xlsx")
    for text in (
        str(cell) for sheet in sheets for row in sheet.values for cell in row if str(cell).startswith("=")
    ):
        assert len(text) <= 8192
        assert max(accumulate((c == "(") - (c == ")") for c in text)) <= 64


def test_totals_are_shared_only_where_no_input_can_tell_them_apart(plan, tmp_path):
    rules = """
    input late = 0
    input rate = 2
    axis t
    worth = sum((if late > 0 then t else 1) * rate * k for k from 1 to 3)
    output y = sum(worth over t from 1 to 4)
    """
    assert recalculated(plan(rules), "y", [{}, {"late": 1, "rate": 3}], tmp_path) == [4 * 2 * 6, 10 * 3 * 6]
