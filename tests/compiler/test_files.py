"""Imports, variants, and plan files as people save and type them."""

import datetime

import numpy as np
import pytest

import nenkin
from nenkin.syntax.lalr import build
from support import assert_passes


def test_the_grammar_has_no_conflicts():
    assert build(strict=True).rules


def test_a_variant_changes_rules_that_its_parent_reads(plan):
    plan("input rate = 2%\nbase = 100\nextra = 1\noutput total = base * (1 + rate)", "parent.plan")
    variant = plan('plan "V" extends "parent.plan"\noverride base = 200\noverride rate = 5%\nremove extra')
    assert variant.run()["total"] == 210
    assert variant.run(inputs={"rate": "10%"})["total"] == 220


def test_a_file_is_found_beside_the_plan_that_names_it(plan, tmp_path):
    (tmp_path / "shared").mkdir()
    (tmp_path / "shared/q.csv").write_text("age,q\n60,0.25\n")
    plan('input q[age]: probability = "q.csv"\noutput x = q[60]', "shared/base.plan")
    assert plan('plan "V" extends "shared/base.plan"').run()["x"] == 0.25


def test_a_plans_names_hide_imported_ones_without_changing_them(plan):
    plan("unit = 2\nfunction twice(x) = unit * x", "tools.plan")
    result = plan('import "tools.plan"\nunit = 100\noutput a = twice(unit)\noutput b = tools.unit').run()
    assert dict(result) == {"a": 200, "b": 2}


def test_a_users_method_extends_a_library_method(plan):
    assert_passes(
        plan("""
        import annuities
        method annuity doubled extends fixed { override amount = 2 * capital / term }
        annuity a: doubled { capital = 100 yen; term = 2 years; conversion_rate = 0% }
        test "t" { expect a.payment == 100 yen }
        """).test()
    )


def test_a_test_with_several_expectations_fails_on_the_second(plan):
    (outcome,) = plan('test "t" {\n expect 1 == 1\n expect 2 == 3\n expect 4 == 4\n}').test()
    assert [failure.marks[0].span.line for failure in outcome.failures] == [3]


def test_outputs_keep_their_names_in_any_order(plan):
    result = plan("a = 1\nb = a + 1\nc = b + 1").run(show=["c", "a", "b"])
    assert list(result.items()) == [("c", 3), ("a", 1), ("b", 2)]


def test_bare_equations_report_what_nothing_reads(plan):
    assert dict(plan("a = 1\nb = a + 1\nc = a + 2").run()) == {"b": 2, "c": 3}


def test_yearly_pay_is_never_compared_raw_with_a_monthly_cap(plan):
    with pytest.raises(nenkin.PlanError, match="cannot compare yen per year and yen per month"):
        plan("x = 6_000_000 yen per year cap 650_000 yen per month")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932", "euc_jp"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_plan_saved_on_another_system(tmp_path, encoding, line_end):
    text = 'plan "さくら工業の退職金規程"\n## 第十二条　給付の額\noutput 給付額 = 100 円\n'
    (tmp_path / "p.plan").write_bytes(text.replace("\n", line_end).encode(encoding))
    result = nenkin.load(tmp_path / "p.plan").run()
    assert (result.title, result["給付額"]) == ("さくら工業の退職金規程", 100)


def test_a_plan_typed_with_a_japanese_keyboard(plan):
    result = plan("plan　“（株）さくら”　＃　“注\noutput　ｘ　＝　（１００　−　２０）　×　５％").run()
    assert (result.title, result["x"]) == ("（株）さくら", 4)


def test_a_long_chain_of_rules_in_reverse_order(plan):
    rules = [f"r{k} = r{k + 1} + x" for k in range(3000)]
    text = "\n".join(["x = sum(k for k from 1 to 2)", *rules, "r3000 = 0", "output r0"])
    assert plan(text).run()["r0"] == 9000


def test_the_calendar_agrees_with_pythons(plan, engine):
    days = np.concatenate([np.arange(-26_000, 48_000), [-719_162, 2_932_896]])
    result = plan("""
        members { day: number }
        d = date_of_day(member.day)
        output digits = year_of(d) * 10_000 + month_of(d) * 100 + day_of(d)
        output back = day_number(make_date(year_of(d), month_of(d), day_of(d)))
    """).run(members={"day": days}, engine=engine)
    dates = [datetime.date(1970, 1, 1) + datetime.timedelta(int(day)) for day in days]
    assert result["digits"].to_numpy().tolist() == [d.year * 10_000 + d.month * 100 + d.day for d in dates]
    assert result["back"].to_numpy().tolist() == days.tolist()
