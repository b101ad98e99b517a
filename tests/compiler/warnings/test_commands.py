"""Every way of using a plan gives the same warning, once, and `--strict` makes it end the command."""

import json

import pytest

import nenkin
from nenkin.compiler.loading.modules import load_module
from nenkin.lsp.checking import check

PLAN = """
table pay by service { @ }
input rate = 2
input spare = 1
output x = rate * pay[1 month]
test "one" { expect x == 20 }
test "two" { expect x > 0 }
prove "doubled": 2 * rate == rate + rate
"""
COMMANDS = [
    ["run"],
    ["check"],
    ["test"],
    ["prove"],
    ["compare", "--vary", "rate=1,2"],
    ["explain", "x"],
    ["solve", "--for", "rate", "--target", "x=30"],
]


@pytest.fixture
def doubtful(tmp_path):
    (tmp_path / "a.plan").write_text(PLAN.replace("@", "1 month: 10, 20"))
    return tmp_path / "a.plan"


@pytest.fixture
def right(tmp_path):
    (tmp_path / "b.plan").write_text(PLAN.replace("@", "1 month: 10; 2 months: 20"))
    return tmp_path / "b.plan"


@pytest.mark.parametrize("words", COMMANDS, ids=lambda words: words[0])
def test_a_command_warns_once_and_is_ended_by_strict(words, command, doubtful, right):
    name, *options = words
    plain, strict = command(name, doubtful, *options), command(name, doubtful, *options, "--strict")
    assert (plain.status, plain.err.count("warning[")) == (0, 1)
    assert (strict.status, strict.err.count("warning[N458]")) == (2, 1)
    assert bool(strict.out) == (name in ("check", "test", "prove"))
    silent = command(name, right, *options, "--strict")
    assert (silent.status, silent.err) == (0, "")


def test_strict_writes_no_result(command, doubtful, tmp_path):
    assert command("run", doubtful, "--strict", "--out", tmp_path / "x.csv").status == 2
    assert not (tmp_path / "x.csv").exists()


def test_check_lists_it_in_its_json(command, doubtful):
    printed = json.loads(command("check", doubtful, "--format", "json").out)["warnings"]
    assert [(each["id"], each["location"]) for each in printed] == [("N458", f"{doubtful}:2:24")]
    assert nenkin.load(doubtful).check()["warnings"] == printed


def test_python_and_the_editor_have_it(doubtful):
    plan = nenkin.load(doubtful)
    compared = nenkin.compare([plan], vary={"rate": [1, 2]})
    for notes in (
        plan.run().notes,
        plan.test()[0].notes,
        compared.notes,
        check(load_module(doubtful)).faults,
    ):
        assert [note.code.value for note in notes] == ["N458"]


@pytest.mark.parametrize("name", ["run", "check", "test"])
def test_text_that_only_a_test_holds_is_warned_of(name, command, tmp_path):
    text = "axis k from 1 to 3\ntable b by k { 1: 5 }\n"
    (tmp_path / "a.plan").write_text(text + 'test "t" { expect sum((if k == 1 then b else 1) over k) > 0 }')
    assert command(name, tmp_path / "a.plan").err.count("warning[N456]") == 1


@pytest.mark.parametrize(
    "words",
    [
        ["run", "--set", "spare=2"],
        ["check", "--set", "spare=2"],
        ["test", "--set", "spare=2"],
        ["compare", "--vary", "spare=1,2"],
    ],
    ids=lambda words: words[0],
)
def test_an_input_that_nothing_depends_on(words, command, right):
    assert command(words[0], right, *words[1:]).err.count("warning[N705]") == 1


def test_an_input_of_an_output_that_is_not_shown_is_no_slip(right):
    plan = nenkin.load(right)
    assert plan.run(inputs={"rate": 3}, show=["spare"]).notes == ()
    assert plan.run(inputs={"spare": 3}, show=["spare"]).notes == ()
    assert [note.code.value for note in plan.run(inputs={"spare": 3}).notes] == ["N705"]


def test_an_input_that_only_ends_an_axis_is_read(plan):
    result = plan("input n = 2\naxis k from 1 to n\noutput x = 2 * k").run(inputs={"n": 3})
    assert (result["x"].to_numpy().tolist(), result.notes) == ([2, 4, 6], ())
