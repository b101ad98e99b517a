"""Turns a case, which is an option for each factor, into a scheme and its members, and those into a plan."""

from second_valuer.choices import SECTIONS, methods_of, options
from second_valuer.description import Member, Rule, Section
from second_valuer.mortality import LAST_AGE
from second_valuer.rules import AXES_READ, fixed, names, varying

HEAD = """\
import accounts, annuities, benefits, dates, decrements, formulas, life, timelines, valuation

members {
  status:  one of active, deferred, retired
  sex:     sex
  age:     years
  service: years
  held:    yen
  count:   number
}
"""


def scheme_for(case, random):
    scheme = {}
    unknown = {"date"} if case["career.first_year"] == "stated" else set()
    for section, (kind, _) in SECTIONS.items():
        if not (method := case.get(f"{section}.method")):
            continue
        scheme[section] = Section(kind, method)
        for name, setting in methods_of(section)[method].items():
            if rule := options(section, method, name)[case[f"{section}.{name}"]]:
                axes = [a for a in AXES_READ[setting.moment].split() if a not in setting.barred | unknown]
                scheme[section].settings[name] = rule if isinstance(rule, Rule) else rule(random, axes)
    if any(rule.text == "others" for rule in scheme["payout"].settings.values()):
        law = {
            "A": varying(0.01)(random, ["sex", "year"]),
            "B": fixed("3e-6", 3e-6),
            "c": fixed("1.16", 1.16),
        }
        scheme["others"] = Section("mortality", "makeham", law | {"last_age": fixed("82 years", 82)})
    if "benefits" in scheme["books"].settings:
        unvalued = {"on": names("retirement"), "amount": fixed("500_000 yen", 500_000)}
        scheme["unvalued"] = Section("benefit", "lump_sum", unvalued)
    return scheme


def members_for(random):
    def between(low, high):
        return round(random.uniform(low, high), 3)

    first, second = random.sample(["male", "female"], 2)
    return [
        Member("active", first, between(57, 58), between(9.5, 12), 0, 3),
        Member("active", second, random.choice([58, 58.75]), random.choice([0.5, 1, 1.25]), 0, 2),
        Member("active", first, between(59, 62), between(14, 20), 0, 1),
        Member("deferred", second, between(54, 57), between(3, 9), 1_234_450, 2),
        Member("deferred", first, between(54, 57), between(3, 9), 50_000, 1),
        Member("retired", first, between(63, 70), between(20, 30), 765_425, 1),
    ]


def plan_text(scheme):
    is_pension = scheme["earned"].method in ("final_salary_pension", "career_average")
    lines = [HEAD, f"built_up = {'1 year of ' if is_pension else ''}earned.amount + fund.payable"]
    for name, section in scheme.items():
        texts = {setting: rule.text for setting, rule in section.settings.items()}
        for tabulated in texts.keys() & {"rates", "living"}:
            lines.append(f"tabulated[age from 40 to {LAST_AGE}] = {texts[tabulated]}")
            if tabulated == "rates" and "closing" not in texts:
                lines.append(f"tabulated[{LAST_AGE}] = 1")
            texts[tabulated] = "tabulated"
        lines.append(f"\n{section.kind} {name}: {section.method} {{")
        lines += [f"  {setting} = {text}" for setting, text in texts.items()]
        lines.append("}")
    return "\n".join(lines) + "\n"
