"""A setting's barred axes hold however its value arrives."""

import pytest

import nenkin

PLAN = """
axis case from 1 to 2
input start[year] = 5
method stock doubled {
  setting opening: number not by year = 1
  closing[year from 1 to 2] = 2 * opening
}
"""


@pytest.mark.parametrize(
    "lines",
    [
        "stock s: doubled { opening = year }\noutput x = s.closing",
        "stock s: doubled\noutput x = s.closing with { s.opening = year }",
        "method stock own extends doubled { override setting opening: number not by year = year }\n"
        "stock s: own\noutput x = s.closing",
    ],
)
def test_a_barred_axis_is_refused(plan, lines):
    with pytest.raises(nenkin.PlanError, match=r"`s\.opening` cannot vary by `year`"):
        plan(PLAN + lines).run()


def test_an_input_is_judged_by_the_value_that_it_is_given(plan):
    stock = plan(PLAN + "stock s: doubled { opening = start }\noutput x = s.closing")
    assert stock.run()["x"].to_numpy().tolist() == [10, 10]
    with pytest.raises(nenkin.PlanError, match="cannot vary by `year`"):
        stock.run(inputs={"start": {1: 5, 2: 6}})


def test_other_axes_pass_through(plan):
    stock = plan(PLAN + "stock s: doubled { opening = case }\noutput x = s.closing[year: 1]")
    assert stock.run()["x"].to_numpy().tolist() == [2, 4]
