"""Each doubtful plan draws one warning. Each reading that its hint shows draws none, and has its own value."""

import pytest

import nenkin

from .plans import BONUS, CAREER, POINTS, STAFF, VARIANT, lump_sum

PAID_STAFF = STAFF + "is_paid = member.pay > 0\n"
LOAN = "method loan plain {\n setting amount: money\n setting fee: money = 0\n due = amount + fee\n}\n"
SCALE = "table scale by age { from 0 years: 1; from 61 years: 2 }\n"
OWN_REASONS = "table m by reason { withdrawal: 1; retirement: 2 }\n" + lump_sum("100 yen * m")

# The code, the plan with `@` in place of the doubtful text, that text, and each reading with the value of `worth`.
CASES = {
    "a rule hides service": (
        "N450",
        "@" + lump_sum("1 yen * served in years"),
        "service = 30 years; served = service",
        {"service_now = 30 years; served = service": 37, "service_now = 30 years; served = service_now": 30},
    ),
    "an input hides age in a table's index": (
        "N450",
        "@\n" + SCALE + lump_sum("1 yen * factor"),
        "input age = 58 years; factor = scale[age]",
        {"factor = scale[age]": 2, "input age_now = 58 years; factor = scale[age_now]": 1},
    ),
    "a recurrence that no step ages": (
        "N460",
        SCALE + "pot[0] = 0\npot[t from 1 to career.steps] = pot[t - 1] + @\n" + lump_sum("1 yen * pot"),
        "scale",
        {"career.during(scale)": 3 * 1 + 4 * 2},
    ),
    "an amount by age whose service stands still": (
        "N460",
        "pot[58 years] = 0 yen\npot[age from 59 to 65] = pot[age - 1 year] + 1 yen * (@) in years\n"
        + lump_sum("pot"),
        "service",
        {"age - 28 years": 31 + 32 + 33 + 34 + 35 + 36 + 37},
    ),
    "a credit that skips its start": (
        "N461",
        "import accounts\npay[0] = 1 yen per year\npay[t from 1 to 9] = 2 * pay[t - 1]\n"
        "account nac: cash_balance { pay_credit = @; revaluation = 0%; opening = 0 }\n"
        + lump_sum("nac.balance"),
        "pay",
        {"pay[t - 1]": 127, "pay[t]": 254},
    ),
    "an input hides year": (
        "N450",
        "@" + lump_sum("1 yen * since"),
        "input year = 2026; since = if year >= 2030 then 1 else 0",
        {"since = if year >= 2030 then 1 else 0": 1},
    ),
    "a rule hides the axis of a total": (
        "N450",
        "axis term from 1 to 3\n@\noutput worth = sum(part over term)",
        "term = 3; part = 10 * term",
        {"part = 10 * term": 60},
    ),
    "a rule hides the axis in brackets": (
        "N450",
        "@\noutput worth = pay[age: 60 years]",
        "age = 40 years; pay = age in years",
        {"pay = age in years": 60},
    ),
    "a rule hides service inside a call": (
        "N450",
        "@" + lump_sum("1 yen * whole_years(served) in years"),
        "service = 30 years; served = service",
        {"served = service": 37},
    ),
    "a rule hides time from an annuity": (
        "N450",
        "import annuities, interest\nannuity p: certain { amount = 1 yen per year; term = 2 years }\n"
        "output worth = p.value(discount(100%, time))\n@",
        "time = 2 years",
        {"span = 2 years": 1.5},
    ),
    "a parameter hides age": (
        "N450",
        SCALE + "function premium(age: years) = 10 * @\noutput worth = premium(61 years)[age: 9 years]",
        "scale",
        {"scale[age: age]": 20},
    ),
    "a plan's own reasons": (
        "N451",
        "@\n" + OWN_REASONS,
        "axis reason: one of withdrawal, retirement",
        {"": 200},
    ),
    "an age that is a plain number": (
        "N451",
        "@\ntable m by age { 65: 3 }\n" + lump_sum("1 yen * m"),
        "axis age from 20 to 65",
        {"": 3},
    ),
    "points frozen at an age": (
        "N452",
        POINTS + lump_sum("@"),
        "p.amount[age: age cap 60 years]",
        {"career.at_age(p.amount, age cap 60 years)": 960, "p.amount": 1110},
    ),
    "points frozen at a service": (
        "N452",
        POINTS + lump_sum("@"),
        "p.amount[service: service cap 32 years]",
        {"p.amount[t: t cap 2]": 960},
    ),
    "points frozen by a function": (
        "N452",
        POINTS + "function frozen(x) = @" + lump_sum("frozen(p.amount)"),
        "x[age: age cap 60 years]",
        {"career.at_age(x, age cap 60 years)": 960},
    ),
    "a valuation read at another age": (
        "N452",
        lump_sum("1 yen * service in years").replace("= books.member_pv", "= @"),
        "books.member_pv[age: 60 years]",
        {"books.member_pv with { career.age_now = 60 years }": 35},
    ),
    "a formula by another axis": (
        "N452",
        "pay = 1 yen * age in years\n" + lump_sum("@"),
        "pay[service: service cap 32 years]",
        {"pay[age: age cap 60 years]": 60},
    ),
    "a column read at an age": (
        "N452",
        STAFF + "years_left = 60 - member.age in years\noutput worth = sum((@) over members)",
        "years_left[age: 55 years]",
        {"years_left with { member.age = 55 years }": 15},
    ),
    "only the scale is frozen": (
        "N453",
        POINTS + SCALE + lump_sum("@"),
        "(p.amount * scale)[age: age cap 60 years]",
        {
            "career.at_age(p.amount * scale, age cap 60 years)": 960,
            "p.amount * scale[age: age cap 60 years]": 1110,
        },
    ),
    "only the age is frozen, beside the timeline's own service": (
        "N453",
        "paid = 1 yen * career.service_then in years * age in years\n" + lump_sum("@"),
        "paid[age: age cap 60 years]",
        {"career.at_age(paid, age cap 60 years)": 32 * 60},
    ),
    "a table named for a setting": (
        "N454",
        "table share_table by age { from 0 years: 50% }\n" + lump_sum("2 yen@"),
        "",
        {"; share = share_table": 1},
    ),
    "a misspelt override": (
        "N454",
        VARIANT + "@",
        "credit_rates = 10%",
        {"override credit_rate = 10%": 10.2, "output credit_rates = 10%": 5.1},
    ),
    "a longer name for an input": (
        "N454",
        VARIANT + "@",
        "input interest_rate = 4%",
        {"override interest = 4%": 5.2},
    ),
    "a variant's value that nothing reads": (
        "N454",
        VARIANT + "@",
        "bonus = 7 yen",
        {"output bonus = 7 yen": 5.1},
    ),
    "an override of what is no longer read": (
        "N454",
        VARIANT + "override worth = pay\n@",
        "override credit_rate = 10%",
        {"override pay = 10 yen": 10},
    ),
    "a setting written outside its section": (
        "N454",
        CAREER + "benefit b: lump_sum { on = [retirement]; amount = 100 yen@",
        " }\nshare = 50%",
        {"; share = share }\nshare = 50%": 50},
    ),
    "a misspelt override in a method": (
        "N454",
        LOAN + "method loan dear extends plain { @ }\nloan a: dear { amount = 10 yen }\noutput worth = a.due",
        "fees = 1 yen",
        {"override fee = 1 yen": 11},
    ),
    "a setting that its method has stopped reading": (
        "N454",
        LOAN
        + "method loan free extends plain { override due = amount }\nloan a: free { @ }\noutput worth = a.due",
        "amount = 10 yen; fee = 1 yen",
        {"amount = 10 yen": 10},
    ),
    "a test's rule in place of a given": (
        "N454",
        'input rate = 1%\noutput worth = 100 * rate\ntest "t" { @; expect worth > 0 }',
        "rate = 2%",
        {"given rate = 2%": 1},
    ),
    "a with of what is not read": (
        "N455",
        "input discount_rate = 0%\n"
        + lump_sum("1 yen").replace("= books.member_pv", "= books.member_pv with { @ }"),
        "discount_rate = 100%",
        {"books.discount_rate = 100%": 1 / 2**7},
    ),
    "a given of what is not read": (
        "N455",
        'input a = 1\ninput b = 2\noutput worth = a\noutput other = b\ntest "t" { @ }',
        "given b = 3; expect worth == 1",
        {"given a = 3; expect worth == 3": 1, "expect (worth with { b = 3 }) == worth": 1},
    ),
    "a table in one branch": (
        "N456",
        BONUS + "output worth = sum((if term <= 3 then bonus else 1) over term@)",
        "",
        {" from 1 to 10": 22, " from 1 to 3": 15},
    ),
    "a branch in another rule, and a mean": (
        "N456",
        BONUS + "paid = if term > 3 then 0 else bonus\noutput worth = mean(paid over term@)",
        "",
        {" from 1 to 10": 1.5},
    ),
    "a ranged rule in one branch, with no declared range": (
        "N456",
        "early[k from 1 to 2] = 3\noutput worth = product((if k <= 2 then early else 2) over k@)",
        "",
        {" from 1 to 4": 36},
    ),
    "a count": (
        "N456",
        BONUS + "output worth = count(term > 3 or bonus > 9 over term@)",
        "",
        {" from 1 to 10": 7},
    ),
    "a rank among members": (
        "N457",
        PAID_STAFF
        + "axis level: yen\nmine = member.pay\nabove = @\noutput worth = sum(above over members where is_paid)",
        "count(member.pay > mine over members)",
        {"count(member.pay > level over members)[level: mine]": 3},
    ),
    "a total for the member's own grade": (
        "N457",
        PAID_STAFF
        + "axis grade: one of staff, manager\n@\noutput worth = sum(peers over members where is_paid)",
        "function size(g) = count(member.grade == g over members); peers = size(member.grade)",
        {"peers = count(member.grade == grade over members)[grade: member.grade]": 5},
    ),
    "members of about the same age": (
        "N457",
        PAID_STAFF + "mine = member.age\nnear = @\noutput worth = sum(near over members where is_paid)",
        "count(member.age < mine + 5 years over members)",
        {"count(member.age < age + 5 years over members)[age: mine]": 6},
    ),
    "members of the same whole age": (
        "N457",
        PAID_STAFF + "function size(a) = @\noutput worth = sum(size(member.age) over members where is_paid)",
        "count(whole_years(member.age) == whole_years(a) over members)",
        {"count(whole_years(member.age) == whole_years(age) over members)[age: a]": 3},
    ),
    "a row of months": (
        "N458",
        "table pay by service { @ }\noutput worth = last_label(pay over service) in months",
        "12 months: 10, 20",
        {"12 months: 10; 13 months: 20": 13, "1 year: 10, 20": 24, "13 / 12 * 1 year: 10, 20": 25},
    ),
    "a total of a total": (
        "N459",
        STAFF + "payroll = sum(member.pay over members)\noutput worth = @",
        "sum(payroll over members)",
        {"payroll": 700, "payroll * sum(1 over members)": 2100},
    ),
    "a valuation added up by reason": (
        "N459",
        lump_sum("1 yen").replace("= books.member_pv", "= @"),
        "sum(books.member_pv over reason)",
        {"books.member_pv": 1},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_it_warns_once_and_each_reading_ends_the_warning(name, warnings_of, tmp_path):
    code, text, doubtful, readings = CASES[name]
    (warning,) = warnings_of(text.replace("@", doubtful))
    assert (warning.code.value, warning.severity) == (code, "warning")
    assert warning.marks[0].span.source.name.endswith("test.plan")
    for reading, value in readings.items():
        assert warnings_of(text.replace("@", reading)) == []
        assert nenkin.load(tmp_path / "test.plan").run()["worth"] == pytest.approx(value)


def test_the_hint_names_the_timelines_function(warnings_of):
    (warning,) = warnings_of(POINTS + lump_sum("p.amount[age: age cap 60 years]"))
    assert "`career.at_age(p.amount, age cap 60 years)`" in warning.hint


def test_a_variants_section_that_replaces_none(warnings_of):
    text = 'plan "V" extends "cash_balance"\n@ annuity payout@: certain { amount = 1 yen per year; term = 3 years }'
    (warning,) = warnings_of(text.replace("@ ", "").replace("@", "_2"))
    assert "`override annuity payout: ...`" in warning.hint
    assert warnings_of(text.replace("@ ", "override ").replace("@", "")) == []


def test_a_total_is_held_against_the_labels_of_a_file(warnings_of, tmp_path):
    text = 'axis term from 1 to 3\ninput bonus[term]: number = "b.csv"\n'
    text += "output total = sum((if term <= 2 then bonus else 1) over term)"
    (tmp_path / "b.csv").write_text("term,bonus\n1,5\n2,5\n")
    assert [each.code.value for each in warnings_of(text)] == ["N456"]
    (tmp_path / "b.csv").write_text("term,bonus\n1,5\n2,5\n3,50\n")
    assert warnings_of(text) == []
