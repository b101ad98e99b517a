"""A plan that is right and plain draws no warning, however much it looks like one that does."""

import pytest

from nenkin.analysis import doubts
from nenkin.compiler.loading.modules import load_module
from nenkin.compiler.program import Request
from nenkin.compiler.statements.testing import plan_warnings
from nenkin.runtime.engines.arrays.interpreter import Options
from support import ROOT

from .plans import BONUS, CAREER, POINTS, STAFF, VARIANT, lump_sum

ONE_LIFE = "input age = 58 years\ninput service = 30 years\n" + CAREER.replace("= 58 years", "= age").replace(
    "= 30 years", "= service"
)
LIVES = "mortality lives: makeham { A = 0.00022; B = 2.7e-6; c = 1.124 }\n"
SCALE = "table scale by age { from 0 years: 1; from 61 years: 2 }\n"
FINAL = "formula f: final_salary { pay = 1 yen per month * age in years; multiple = service in years }\n"


def paying(amount):
    return f"benefit b: lump_sum {{ on = [retirement]; amount = {amount} }}\n"


RIGHT = {
    "age and service only start the timeline": ONE_LIFE + paying("1 yen"),
    "service gives an opening balance": ONE_LIFE
    + "formula p: points { points_a_year = 30; unit_price = 1 yen; opening = 30 * service in years }\n"
    + paying("p.amount"),
    "pay grows from the age now": ONE_LIFE + paying("1 yen * 1.02 ^ ((career.age_then - age) in years)"),
    "service is counted on by hand": ONE_LIFE + paying("1 yen * (service + career.elapsed) in years"),
    "a scale is rebased to the age now": ONE_LIFE + SCALE + paying("1 yen * scale / scale[age: age]"),
    "age is for an annuity beside the valuation": ONE_LIFE
    + LIVES
    + paying("1 yen")
    + "output a = lives.annuity(age, 2%)",
    "an annuity with no timeline": "import annuities, interest, life\ninput age = 65 years\nservice = 30 years\n"
    + LIVES
    + "annuity p: life { amount = service in years * 1 yen per year; mortality = lives; first_age = age }\n"
    + "output worth = p.value(discount(2%, time))",
    "a deferred member's service": ONE_LIFE.replace("first_year = 2026", "in_service = false")
    + "annuity p: certain { amount = service in years * 1 yen per year; term = 5 years }\n"
    + "benefit b: earned_pension { annuity = p; paid_from = 65 years }",
    "a year that the timeline does not have": "input year = 2026\ntable price by year { 2026: 1 yen }\n"
    + lump_sum("price[year]").replace("; first_year = 2026", ""),
    "the timeline's own sex": "input sex: sex = male\n"
    + lump_sum("if sex == male then 1 yen else 2 yen").replace("first_year = 2026", "sex = sex"),
    "names of the library's inner axes": "input duration = 5 years\nfactor = 2\nlag = 1\nmoment = 1\n"
    + lump_sum("factor * lag * moment * 1 yen * duration in years"),
    "an age at entry": ONE_LIFE + "entry = age - service\n" + paying("1 yen * entry in years"),
    "a date that gives the age now": "input date = 2026-03-31\nnow = (year_of(date) - 1968) * 1 year\n"
    + lump_sum("1 yen * (age - now) in years")
    .replace("= 58 years", "= now")
    .replace("first_year = 2026", "valuation_date = date"),
    "survivors from an age": "table l by age { 60: 100, 90 }\nfunction left(age: years) = l / l[age: age]\n"
    + "output x = left(60 years)",
    "a rate for each case, read a step back": "axis k from 1 to 3\nrate = k * 1%\nb[0] = 1\n"
    + "b[t from 1 to 3] = b[t - 1] * (1 + rate[t - 1])",
    "an age and then a step": FINAL
    + lump_sum("1 yen")
    + "output x = (f.amount * age in years)[age: 60 years][t: 2, service: 32 years]",
    "bare equations": "age = 40 years\nservice = 10 years\n"
    + SCALE
    + "output x = scale[age] * service in years",
    "a parameter called age": "function rate(age: years) = age in years\n" + lump_sum("1 yen * rate(age)"),
    "a narrower age": "axis age: years from 20 years to 70 years\n" + lump_sum("1 yen * age in years"),
    "own reasons with no methods": "axis reason: one of ill, old\ntable m by reason { ill: 1; old: 2 }\noutput x = m",
    "own sexes that are filled in by hand": "axis sex: one of m, f, x\ntable k by sex { m: 1; f: 2; x: 3 }\n"
    + lump_sum("1 yen * k[sex: x]"),
    "a table of results by an own axis": "axis duration from 1 to 3\n" + lump_sum("1 yen * duration"),
    "an input that is set to a constant": "input q[age]: probability = 1%\ninput r = 2%\n"
    + "output x = q[age: 60 years] + r[year: 2030] + (r - 1%)[year: 2030]",
    "an input whose default is a formula": "input pay = 1 yen * age in years\noutput x = pay[age: 60 years]",
    "a unisex table read by sex": "import life, jp.life_tables\n"
    + LIVES
    + "output x = lives.annuity(65 years, 2%)[sex: male]",
    "a period table read at a year too": SCALE + "output x = (2 * scale)[age: 60 years, year: 2030]",
    "capped service in a final salary formula": FINAL + lump_sum("f.amount[service: service cap 35 years]"),
    "an amount at a step": FINAL
    + lump_sum("f.amount")
    + "output x = f.amount[t: 2, service: 32 years, age: 60 years]",
    "a frozen setting": "pay = 1 yen per month * age in years\n"
    + "formula f: final_salary { pay = pay[age: age cap 60 years]; multiple = 1 }\n"
    + lump_sum("f.amount"),
    "an amount for one reason": POINTS
    + "table m by reason { withdrawal: 1; retirement: 2 }\n"
    + lump_sum("(p.amount * m)[reason: retirement]"),
    "a function for any value": "function later(x) = x[year: year + 1]\n"
    + SCALE
    + "output x = later(scale)[age: 9 years]",
    "a timeline of one's own": "function then_(x) = x[age: 40 years + t * 1 year]\n"
    + SCALE
    + "paid[t from 0 to 3] = then_(scale) + then_(2)\noutput x = sum(paid over t)",
    "a plan with no outputs": "a = 1\namount = 2 * a\nrates = 3",
    "results that share names with settings": lump_sum("1 yen")
    + "amount = b.amount\nshare = books.member_pv / 2 yen",
    "an input for a later use": lump_sum("1 yen") + "input inflation = 2%",
    "a variant with a helper": VARIANT + "credit_rate_2 = 6%\noverride credit_rate = credit_rate_2",
    "a variant with a further result": VARIANT + "worth_2 = 2 * worth\nhalf_pay = pay / 2",
    "a variant's section that a setting names": 'plan "V" extends "cash_balance"\n'
    + "annuity longer: certain { amount = 1 yen per year; term = 3 years }\n"
    + "benefit extra: pension { on = [withdrawal]; annuity = payout; paid_from = 60 years }\n"
    + "override old_age { annuity = longer }",
    "a variant that leaves a rule unused": VARIANT + "override worth = pay",
    "a value for a test alone": VARIANT + 'old_worth = 5.1 yen\ntest "same" { expect worth == old_worth }',
    "a value for a proof alone": VARIANT + 'least_pay = 0 yen\nprove "pay": pay > least_pay',
    "a method with a result": "method loan plain {\n setting amount: money\n amounts = 2 * amount\n}\n"
    + "loan a: plain { amount = 1 yen }\noutput x = 1",
    "a model member": STAFF
    + "output x = 60 years - member.age with { member.age = 22 years; member.pay = 1 yen }",
    "a stress for any value": "input a = 1\ninput b = 2\nfunction stressed(x) = x with { a = 2; b = 3 }\n"
    + "output x = stressed(2 * a)",
    "a test that gives a whole case": "input a = 1\ninput b = 2\noutput x = a\noutput y = b\n"
    + 'test "t" { given a = 2; given b = 3; expect x == 2 }',
    "a with of what a given brings in": "input a = 1\nb = 2\noutput x = a\n"
    + 'test "t" { given a = b; expect (x with { b = 3 }) == 3 }',
    "a branch of nothing": BONUS + "output x = sum(2 * (if term <= 3 then bonus else 0) over term)",
    "a branch of one in a product": BONUS + "output x = product((if term <= 3 then bonus else 1) over term)",
    "a table in both branches": BONUS + "output x = sum((if term <= 2 then bonus else 2 * bonus) over term)",
    "a table that is shorter than its axis": BONUS + "output x = sum(bonus over term)",
    "a table in the condition": BONUS + "output x = sum((if bonus > 4 then bonus else 1) over term)",
    "a table beside the branch": BONUS + "output x = sum(bonus * (if term > 2 then 2 else 1) over term)",
    "a filtered total": BONUS + "output x = sum((if term <= 3 then bonus else 1) over term where term <= 3)",
    "a first year apart": "table r by year { 2020: 1, 2, 3 }\n"
    + "output x = sum((if year == 2020 then 9 else r) over year)",
    "a largest value with a floor": BONUS + "output x = max((if term <= 2 then bonus else 0) over term)",
    "a life table": "import life, jp.life_tables\n"
    + LIVES
    + "output x = sum((if age >= 65 years then life_table_21[sex: male] else 0) over age)",
    "a share of the total": STAFF + "output x = member.pay / sum(member.pay over members)",
    "members above the mean": STAFF
    + "avg = mean(member.pay over members)\noutput x = count(member.pay > avg over members)",
    "a weighted total": STAFF
    + "function total(v) = sum(member.pay * v over members)\noutput x = total(member.pay in yen)",
    "a short name for a column": STAFF
    + "pay = member.pay\noutput x = sum(pay - 10% * member.pay over members)",
    "the cost of each of two scales": STAFF
    + "function cost(new) = sum(new - member.pay over members)\noutput x = cost(member.pay) + cost(2 * member.pay)",
    "a rise that a with gives": STAFF
    + "new = member.pay\noutput x = count(new > member.pay over members) with { new = 2 * member.pay }",
    "a flat amount for each member": STAFF + "output x = sum(5 yen over members)",
    "a level amount for each year": "table r by year { 2020: 1, 2 }\nlevel = mean(r over year)\n"
    + "output x = sum(level over year from 2020 to 2030)",
    "a row of years": "table pay by service { 1 year: 10, 20 }\ntable m by service { 1 month: 1; 2 months: 2 }",
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_plan_is_silent(name, warnings_of):
    assert warnings_of(RIGHT[name]) == []


SHIPPED = sorted((ROOT / "plans").glob("*.plan"))
RELEASED = sorted((ROOT / "tests/releases").rglob("*.plan"))


def each_of(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: "/".join(path.parts[-2:]))


def warned(notes):
    return [str(note) for note in notes if note.severity == "warning"]


@each_of(SHIPPED)
@pytest.mark.slow
def test_the_text_of_an_example_is_silent(path):
    assert warned(plan_warnings(load_module(path), Request())) == []


@pytest.mark.slow
@each_of([path for path in SHIPPED + RELEASED if path.parent.name != "common"])
def test_an_example_or_a_released_plan_is_silent_when_it_runs(path):
    module = load_module(path)
    notes = [*plan_warnings(module, Request())]
    if module.outline.outputs or module.outline.members:
        notes += doubts.of_plan(module, Request(), Options())
    assert warned(notes) == []
