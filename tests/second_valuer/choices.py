"""The options of every setting, and which of them cannot occur together.

The manual says which settings a method has, and which may be left out. Each needs a line in `LABELS`, or one in
`STATED`: a rule, a maker of one, or several of those by name.
"""

from second_valuer import accrual, rules
from second_valuer.description import Rule
from second_valuer.manual import methods
from second_valuer.rules import by_age, capital, day, fixed, names, swinging, times, varying

LEFT_OUT = "left out"

# The sections of every scheme, each with its kind and the methods that the valuer knows.
SECTIONS = {
    "career": ("timeline", "stepped monthly yearly"),
    "exits": ("decrements", "additive independent forces from_today"),
    "earned": ("formula", "final_salary final_salary_pension points flat career_average"),
    "fund": ("account", "cash_balance defined_contribution"),
    "kept": ("deferral", "with_interest"),
    "payout": (
        "annuity",
        "certain fixed life life_with_spouse spouse fixed_then_life life_equivalent revised_life_equivalent"
        " index_linked recalculated split",
    ),
    "lives": ("mortality", "from_rates from_survivors makeham"),
    "cash": ("benefit", "lump_sum"),
    "income": ("benefit", "pension"),
    "handover": ("benefit", "settlement"),
    "former_income": ("benefit", "earned_pension"),
    "former_cash": ("benefit", "earned_lump_sum"),
    "books": ("valuation", "present_value projected_unit_credit benefit_formula accumulated"),
}

# The labels that the valuer knows. A setting's default is tried by leaving it out.
LABELS = {
    "leavers_year": "just_worked about_to_start",
    "exits_at": "end middle exact_middle",
    "spread": "constant_force uniform equal_shares",
    "each_acts": "constant_force uniform",
    "lower_bound": "none principal",
    "timing": "due arrears",
    "compounding": "effective nominal",
    "rounding": "half_up half_even up down",
    "allows_for_increase": "true false",
    "within_year": "direct uniform_deaths woolhouse",
    "after_lift": "may_grow stays_at_minimum",
    "basis": "cohort period mixed",
    "between_ages": "uniform_deaths constant_force",
    "closing": "last_rate at_last_age after_last_age",
    "service_cost_at": "start end",
    "interest_on": "opening opening_less_payments",
    "levelling": "if_back_loaded always never",
    "jumps": "spread at_once",
}

OTHER_SEX = Rule(
    "if member.sex == male then female else male",
    lambda m: "female" if m.life.member.sex == "male" else "male",
)
TO_AN_AGE = Rule("66 years - start_age floor 1 year", lambda m: max(66 - m.start_age, 1))
WHOLE_TERM = by_age(60, 6, 4, "years")
OF_START = "start_age start_year"

STATED = {
    "timeline": fixed("career", "career"),
    "decrements": fixed("exits", "exits"),
    "career.steps_a_year": {"thirds": fixed("3", 3), "parts of months": fixed("5", 5)},
    "career.retirement_age": Rule(
        "if sex == male then 61 years else 60.5 years", lambda m: 61 if m.sex == "male" else 60.5
    ),
    "career.valuation_date": {
        "year end": day("2024-12-31"),
        "fiscal year end": day("2025-03-31"),
        "short month's end": day("2026-02-28"),
        "day that months lack": day("2025-08-30"),
    },
    "career.year_starts_in": fixed("4", 4),
    "career.first_year": fixed("2026", 2026),
    "career.age_now": Rule("member.age + 3 months", lambda m: m.life.member.age + 0.25),
    "career.service_now": Rule("member.service + 6 months", lambda m: m.life.member.service + 0.5),
    "career.sex": OTHER_SEX,
    "career.in_service": Rule("member.status == active", lambda m: m.life.member.status == "active"),
    "exits.withdrawal": varying(0.06),
    "exits.dismissal": varying(0.02),
    "exits.disability": varying(0.01),
    "exits.death": varying(0.015),
    "exits.retirement": varying(0.03),
    "exits.termination": varying(0.025),
    "exits.retirement_at_age": varying(0.15),
    "earned.pay": varying(300_000, "yen per month"),
    "earned.past_pay": varying(250_000, "yen per month"),
    "earned.multiple": times(varying(0.8), "service in years", lambda m: m.service),
    "earned.averaged_over": fixed("2 years", 2),
    "earned.accrual": varying(0.05),
    "earned.longest_service": varying(11, "years"),
    "earned.points_a_year": varying(20),
    "earned.unit_price": varying(10_000, "yen"),
    "earned.for_each_year": varying(200_000, "yen"),
    "earned.counted_in": by_age(60, 0.5, 1, "years"),
    "earned.revaluation": varying(0.03),
    "earned.points.opening": varying(150),
    "earned.career_average.opening": varying(1_500_000, "yen per year"),
    "fund.pay_credit": varying(20_000, "yen per month"),
    "fund.contribution": varying(250_000, "yen per year"),
    "fund.revaluation": swinging(0.03),
    "fund.return": swinging(0.04),
    "fund.charge": varying(0.01),
    "fund.opening": varying(1_000_000, "yen"),
    "fund.opening_principal": varying(1_020_000, "yen"),
    "fund.at_least": varying(1_050_000, "yen"),
    "fund.old_benefit": varying(1_100_000, "yen"),
    "fund.round_to": fixed("100 yen", 100),
    "kept.amount": times(varying(1, also="reason"), "built_up", rules.built_up),
    "kept.until": varying(57.5, "years", also="reason"),
    "kept.revaluation": varying(0.03),
    "kept.at_least": varying(3_500_000, "yen", also="reason"),
    "kept.round_to": by_age(60, 100, 1000, "yen"),
    "payout.term": {"odd": varying(4.3, "years", also=OF_START), "to an age": TO_AN_AGE, "whole": WHOLE_TERM},
    "payout.amount": capital(0.1, per_year=True),
    "payout.capital": capital(0.9),
    "payout.principal": times(varying(0.7), capital(0.9).text, capital(0.9).at),
    "payout.payments_a_year": {"monthly": fixed("12", 12), "by age": by_age(60, 2, 4)},
    "payout.round_to": by_age(60, 100, 10, "yen"),
    "payout.first_age": Rule("start_age + 18 months", lambda m: m.start_age + 1.5),
    "payout.first_year": Rule("start_year + 2", lambda m: m.start_year + 2),
    "payout.increase": varying(0.02, also=OF_START),
    "payout.conversion_rate": varying(0.025, also=OF_START),
    "payout.index": swinging(0.03),
    "payout.return": swinging(0.08),
    "payout.revised_every": by_age(60, 2, 3, "years"),
    "payout.mortality": fixed("lives", "lives"),
    "payout.spouse_mortality": fixed("others", "others"),
    "payout.conversion_mortality": fixed("others", "others"),
    "payout.longest_term": varying(10.4, "years", also=OF_START),
    "payout.spouse_share": varying(0.5),
    "payout.married": varying(0.6),
    "payout.spouse_younger_by": varying(2.5, "years"),
    "payout.spouse_sex": fixed("female", "female"),
    "lives.rates": times(varying(0.02), "1.1 ^ (age in years - 60)", lambda m: 1.1 ** (m.age - 60)),
    "lives.living": rules.survivors,
    "lives.radix": fixed("1000", 1000),
    "lives.multiplier": varying(0.8),
    "lives.first_age": fixed("45 years", 45),
    "lives.last_age": fixed("80 years", 80),
    "lives.A": varying(0.004),
    "lives.B": varying(0.000002),
    "lives.c": fixed("1.17", 1.17),
    "cash.on": names("withdrawal", "dismissal", "death", "retirement"),
    "cash.amount": Rule("kept.amount_due", accrual.amount_due),
    "income.on": names("withdrawal", "disability", "retirement"),
    "annuity": fixed("payout", "payout"),
    "paid_from": varying(57, "years"),
    "lapse": varying(0.03),
    "after": varying(2.2, "years", also="reason"),
    "share": varying(0.6, also="reason"),
    "handover.benefits": names("cash", "income"),
    "handover.ratio": varying(0.6),
    "handover.as_on": {"dismissal": fixed("dismissal", "dismissal")},
    "former_income.held_by": Rule("member.held > 50_000 yen", lambda m: m.life.member.held > 50_000),
    "former_cash.held_by": Rule("member.status == deferred", lambda m: m.life.member.status == "deferred"),
    "former_cash.amount": varying(2_000_000, "yen"),
    "books.discount_rate": {"level": fixed("3%", 0.03), "curve": varying(0.02), "segments": rules.SEGMENTS},
    "books.count": Rule("member.count + 1", lambda m: m.life.member.count + 1),
    "books.benefits": names("cash", "income", "handover", "former_income", "former_cash"),
    "books.horizon": fixed("12 years", 12),
    "books.earns_from": varying(1.6, "years"),
    "books.earns_until": varying(11, "years", never="service"),
    "books.earned": {"front": rules.FRONT_LOADED, "back": rules.BACK_LOADED, "jumps": rules.IN_JUMPS},
    "books.tolerance": varying(0.055),
    "books.accrued": {
        "formula": Rule("earned.amount", rules.accrued_by_formula),
        "account": Rule("fund.balance", rules.accrued_in_account),
    },
    "books.revaluation": varying(0.015),
}

# With no former members, or no termination, whole sections would go untried.
NEVER_LEFT_OUT = {"career.in_service", "exits.termination"}


def methods_of(section):
    kind, known = SECTIONS[section]
    return {method: methods()[kind, method] for method in known.split()}


def options(section, method, name):
    """The rule or the maker for each option of a setting. One that is left out has none."""
    setting, factor = methods_of(section)[method][name], f"{section}.{name}"
    stated = STATED.get(f"{section}.{method}.{name}") or STATED.get(factor) or STATED.get(name)
    if stated:
        found = dict(stated) if isinstance(stated, dict) else {"stated": stated}
    else:
        labels, flags = LABELS.get(name, "").split(), {"true": True, "false": False}
        assert labels and set(labels) == set(setting.labels), f"the cases do not cover `{name}` of `{method}`"
        found = {label: fixed(label, flags.get(label, label)) for label in labels if label != setting.default}
    if not setting.required and factor not in NEVER_LEFT_OUT:
        found[LEFT_OUT] = None
    return found


def exclusions(factor, option):
    """What a choice needs of other factors, beyond a method that has its setting."""
    section, name = factor.split(".")
    dated, stated = set(STATED["career.valuation_date"]), option != LEFT_OUT
    if factor == "career.first_year":
        return {"career.valuation_date": {LEFT_OUT} if stated else dated}
    if factor == "career.year_starts_in" and stated:
        return {"career.valuation_date": dated, "career.first_year": {LEFT_OUT}}
    if factor == "career.valuation_date" and stated:
        return {"career.first_year": {LEFT_OUT}}
    if factor == "career.valuation_date":
        return {"career.first_year": {"stated"}, "career.year_starts_in": {LEFT_OUT}}
    if name == "rounding" and stated:
        return {f"{section}.round_to": {"stated"}}
    if name == "round_to" and not stated:
        return {f"{section}.rounding": {LEFT_OUT}}
    if factor == "payout.term" and option in ("odd", "to an age"):
        return {"payout.method": set(methods_of("payout")) - {"index_linked", "recalculated", "split"}}
    if section == "lives":
        return {
            "payout.method": {method for method, has in methods_of("payout").items() if "mortality" in has}
        }
    return {}


def all_choices():
    """Each choice, with the options that it leaves open to each factor that it bears on."""
    needs = {}
    for section in SECTIONS:
        of_method = f"{section}.method"
        for method, settings in methods_of(section).items():
            needs[of_method, method] = {of_method: {method}}
            for name in settings:
                for option in options(section, method, name):
                    factor = f"{section}.{name}"
                    needs.setdefault((factor, option), {factor: {option}, of_method: set()})[of_method].add(
                        method
                    )
    for choice, left_open in needs.items():
        for factor, allowed in exclusions(*choice).items():
            left_open[factor] = allowed & left_open.get(factor, allowed)
    return needs
