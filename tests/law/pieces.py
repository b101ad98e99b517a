"""Pieces of plan text that the legal cases are made from. `@` marks a gap."""

HEAD = """
import accounts, amortisation, annuities, assets, benefits, decrements, formulas, funding, indices, life, timelines
import jp.administration, jp.funding_rules
comply with jp.db_act as of {date} {{ floor_rate = 1%; risk_amount = 100 yen }}
members {{ age: years; service: years; columns age, service; "A": 52, 30 }}
table q by age {{ 50: 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.5, 0.5, 1 }}
"""
CAREER = (
    "timeline career: yearly { retirement_age = 60 years; first_year = 2030 }\ndecrements exits: additive\n"
)
ANNUITY = "annuity payout: fixed { capital = 1_000 yen; term = 10 years; conversion_rate = 2% }\n"
LIFE = "mortality lives: from_rates { rates = q; multiplier = @ }\n"
LIFE += "annuity payout: life { amount = 1 yen per year; mortality = lives }\n"
CASH = "benefit cash: lump_sum { on = withdrawal; amount = 1 yen }\n"
TO_ALL = CASH.replace("withdrawal", "[withdrawal, retirement]")
INSTEAD = "benefit cash: lump_sum { on = retirement; share = 50%; amount = 1_000 yen }\n"
FUNDING = CAREER + CASH + "funding costs: projected_unit_credit { interest = @ }\n"
MONTHLY = "timeline career: monthly { retirement_age = 60 years }\ndecrements exits: additive\n"
OLD = "old_contribution = 120 yen per year; interest = 0%"
SMOOTHED = "assets fund: smoothed { market_value = 800 yen; gain = -10 yen; latest_year = 2025 }\n"
SHORT = "funding_test short: minimum_funding { assets = 850 yen; minimum = 1_000 yen }\n"
CAP = FUNDING.replace("@", "2%") + "mortality lives: from_rates { rates = q }\n"
CAP += "funding_test top: funding_cap_with_lives { minimum = 100 yen; floor_rate = 1%; "


def pension(settings="", on="retirement"):
    return f"benefit old_age: pension {{ on = {on}; annuity = payout; {settings} }}\n"


def run_as(settings):
    given = {"run_by": "contract", "members_expected": "100", "reviewed_every": "5 years"}
    given |= dict(each.split(" = ") for each in settings.split("; "))
    return (
        "administration run: db_plan { "
        + "; ".join(f"{name} = {value}" for name, value in given.items())
        + " }\n"
    )


def paying(method, settings, name="special"):
    shared = "" if "interest =" in settings else "interest = 0%; "
    shared += "" if "liability =" in settings or "shortfall =" in settings else "liability = 1_200 yen; "
    return f"amortisation {name}: {method} {{ {shared}{settings} }}\n"


def account(rate, more="", kind="market_return"):
    text = f"input index[year]: {kind} = 2%\n" + CAREER
    return (
        text
        + "account nac: cash_balance { pay_credit = 10 yen per year; opening = 100 yen; "
        + f"revaluation = {rate}; {more} }}\n"
    )


def going_concern(settings):
    return (
        f"funding_test now: going_concern {{ pv_benefits = 1_000 yen; pv_contributions = 0; {settings} }}\n"
    )
