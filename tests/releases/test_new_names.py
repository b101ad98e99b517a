"""A plan keeps its meaning when the library or an example gains a name. Each test adds to a copy of them."""

import re
import shutil
from functools import cache

import pytest

import nenkin
from nenkin.compiler.loading import modules


@pytest.fixture
def gain(tmp_path, monkeypatch):
    """Adds text to a shipped file: at its end, or after the line that starts with `inside`."""
    folders = {"stdlib": "LIBRARY", "plans": "EXAMPLES"}
    for folder, name in folders.items():
        monkeypatch.setattr(
            modules, name, shutil.copytree(getattr(modules, name), tmp_path / "later" / folder)
        )

    def add(file, text, inside=None):
        path = tmp_path / "later" / file
        old = path.read_text("utf-8")
        new = (
            re.sub(rf"^{inside}.*\n", lambda line: f"{line[0]}{text}\n", old, flags=re.M)
            if inside
            else old + text
        )
        assert new != old
        path.write_text(new + "\n", "utf-8")
        for name in ("_library_module", "_library_paths"):
            monkeypatch.setattr(modules, name, cache(getattr(modules, name).__wrapped__))

    return add


def run(plan, text):
    result = plan(text).run()
    assert result.notes == ()
    return dict(result)


TIMELINE = "method timeline stepped"
OWN_TIMELINE = """
import timelines
method timeline mine extends yearly {{ {} }}
timeline career: mine {{ age_now = 40 years; retirement_age = 60 years{} }}
output x = career.own
"""


def test_two_modules_gain_each_others_names(plan, gain):
    gain("stdlib/dates.plan", "function discount(a, b) = 0\ntype compounding = number\n")
    gain("stdlib/dates.plan", "method timeline yearly { steps = 0 }\n")
    text = """
    import dates, interest, timelines
    timeline career: yearly { age_now = 40 years; retirement_age = 60 years }
    input way: compounding = effective
    output x = discount(100%, 1 year) * career.steps
    """
    assert run(plan, text) == {"x": 10}


@pytest.mark.parametrize("theirs", ["novel = 5", "setting novel: number = 5"])
@pytest.mark.parametrize(
    ("mine", "setting"),
    [
        ("novel = 7; own = novel", ""),
        ("setting novel: number; own = novel", "; novel = 7"),
        ("function novel(a) = a; own = novel(7)", ""),
        ("novel[0] = 6; novel[k from 1 to 1] = novel[k - 1] + 1; own = novel[1]", ""),
    ],
)
def test_a_method_and_its_parent_each_see_their_own(plan, gain, theirs, mine, setting):
    gain("stdlib/timelines.plan", f"{theirs}\ninside = novel", TIMELINE)
    gain("stdlib/timelines.plan", "function outside(line: timeline) = line.novel")
    text = OWN_TIMELINE.format(mine, setting) + "output y = career.inside + outside(career)"
    assert run(plan, text) == {"x": 7, "y": 10}


def test_a_methods_text_goes_on_seeing_the_plans_rule(plan, gain):
    gain("stdlib/timelines.plan", "novel = 5", TIMELINE)
    assert run(plan, OWN_TIMELINE.format("own = novel", "") + "novel = 7") == {"x": 7}


def test_the_librarys_text_does_not_come_to_see_a_methods_rule(plan, gain):
    gain("stdlib/timelines.plan", "novel = 5")
    gain("stdlib/timelines.plan", "inside = novel", TIMELINE)
    assert run(plan, OWN_TIMELINE.format("novel = 7; own = 10 * novel + inside", "")) == {"x": 75}


def test_a_new_name_can_be_overridden(plan, gain):
    gain("stdlib/timelines.plan", "novel = 5\ninside = novel", TIMELINE)
    assert run(plan, OWN_TIMELINE.format("override novel = 7; own = inside", "")) == {"x": 7}


def test_what_a_method_left_to_its_children_stays_theirs(plan, gain):
    gain("stdlib/processes.plan", "next = 0", "method process from_start")
    gain("stdlib/formulas.plan", "amount = 0 yen", "method formula on_final_pay")
    gain("stdlib/formulas.plan", "function paid(f: formula) = f.amount")
    text = """
    import formulas, timelines
    timeline career: yearly { age_now = 40 years; service_now = 1 year; retirement_age = 60 years }
    method formula mine extends on_final_pay { amount = 7 yen }
    formula f: mine { pay = 1 yen per month }
    output x = paid(f)
    """
    assert run(plan, text) == {"x": 7}


def test_a_released_name_still_takes_override(plan):
    with pytest.raises(nenkin.PlanError, match="N202"):
        plan(OWN_TIMELINE.format("steps = 3; own = 1", ""))
    with pytest.raises(nenkin.PlanError, match="N202"):
        plan('plan "V" extends "brp_annuity"\nterm = 3 years')


def test_a_variant_and_its_example_each_see_their_own(plan, gain):
    gain(
        "plans/steady_state.plan",
        "output novel = 5\noutput theirs = novel\naxis kind: one of a, b\ntype size = yen",
    )
    gain("plans/steady_state.plan", "function whole_years(a) = 0 years\n")
    text = """
    plan "V" extends "steady_state"
    input novel = 7
    axis kind from 1 to 3
    type size = number
    count: size = sum(1 over kind)
    output x = novel * count * whole_years(1.5 years) in years
    """
    result = plan(text).run(inputs={"novel": 8})
    assert (result["x"], result["theirs"], "novel" in result, result.notes) == (24, 5, False, ())


def test_the_library_does_not_fill_in_a_plans_axis(plan, gain):
    gain(
        "stdlib/interest.plan",
        "axis novel\nfunction first(x) = x[novel: 1]\nfunction second(x) = x[other: 2]",
    )
    gain("stdlib/interest.plan", "counted[other from 1 to 2] = 0")
    text = """
    import interest
    axis novel from 1 to 3
    y[other from 1 to 3] = other
    output x = sum(first(novel) over novel) + sum(second(y) over other)
    """
    assert run(plan, text) == {"x": 12}


def test_a_type_gains_a_label_that_is_a_rules_name(plan, gain, tmp_path):
    path = tmp_path / "later/stdlib/prelude.plan"
    path.write_text(
        path.read_text("utf-8").replace("half_even, up, down", "half_even, up, down, way"), "utf-8"
    )
    gain("stdlib/prelude.plan", "\n")
    assert run(plan, "way: rounding = up\noutput x = rounded(1.5, 1, way)") == {"x": 2}


EVERY_KIND_OF_NAME = """
import benefits, decrements, timelines, valuation, "own.plan"
axis grade: one of staff, manager
table points by grade { staff: 1; manager: 2 }
input level: grade = manager
usual = staff
currency francs
input horizon = 2
chain[horizon] = 1
chain[place from 0 to horizon - 1] = 2 * chain[place + 1]
bonus[staff] = 10
bonus[manager] = 20
method loan simple { setting lent: francs; owed = 2 * lent }
method loan pair { setting part: loan; both = 2 * part.owed }
loan house: simple { lent = 1 francs }
loan houses: pair { part = house }
timeline career: yearly { age_now = 59 years; retirement_age = 60 years; service_now = 0 years }
decrements exits: additive
scaled = 1 yen * sum(turn for turn from 1 to 3)
benefit leaving: lump_sum { on = [retirement]; amount = scaled * points[level] * bonus[usual] * chain[0] * shared }
valuation books: present_value { discount_rate = 0% }
output result = books.member_pv in yen + houses.both in francs + own.shared
"""
NAMES = (
    "grade staff manager points level usual francs horizon chain place bonus loan lent owed house scaled turn"
)
NAMES += " leaving books result shared own career"


@pytest.mark.parametrize(
    "form",
    [
        "{} = 0",
        "function {}(a) = 0",
        "axis {}: years",
        "axis {}",
        "type {} = date",
        "axis of_{0}: one of {0}",
    ],
)
def test_the_prelude_gains_every_name_that_a_plan_has(plan, gain, form):
    plan("shared = 3", "own.plan")
    gain("stdlib/prelude.plan", "".join(f"{form.format(name)}\n" for name in NAMES.split()))
    assert run(plan, EVERY_KIND_OF_NAME) == {"result": 6 * 2 * 10 * 4 * 3 + 4 + 3}


def test_a_new_name_brings_no_warning(plan, gain):
    gain("stdlib/timelines.plan", "setting novel: number = 5", TIMELINE)
    gain("stdlib/prelude.plan", "axis fresh: years\ninput spare = 1")
    text = """
    import timelines
    timeline career: yearly { age_now = 40 years; retirement_age = 60 years }
    novel = 7
    spare = 2
    fresh = 3
    output x = career.at(fresh)
    """
    assert run(plan, text) == {"x": 3}


def test_an_example_gains_an_import_that_a_variant_has_a_file_for(plan, gain):
    gain("plans/steady_state.plan", "import dates\noutput theirs = year_of(dates.add_days(2020-12-31, 1))")
    plan("add_days = 3", "dates.plan")
    result = run(plan, 'plan "V" extends "steady_state"\nimport "dates.plan"\noutput x = dates.add_days')
    assert (result["x"], result["theirs"]) == (3, 2021)
