import json
import subprocess
import sys

import pytest

from nenkin.diagnostics import display_width


def write(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def test_json_has_the_documented_shape(command):
    result = json.loads(command("run", "brp_annuity", "--format", "json").out)
    assert result["outputs"]["payment"]["axes"] == {"year": list(range(1, 16))}
    assert result["outputs"]["payment"]["values"][:2] == [228_898, 231_699]


@pytest.mark.parametrize("term", ["10", "10 years", "120 months"])
def test_a_bare_number_takes_the_inputs_unit(command, term):
    settings = ["--set", f"term={term}", "--set", "principal=1_000_000", "--set", "conversion_rate=0%"]
    result = json.loads(command("run", "brp_annuity", *settings, "--format", "json").out)
    assert result["outputs"]["payment"]["values"][0] == 250_000


def test_an_input_in_months_is_set_in_months_and_reported_in_years(command, tmp_path):
    plan = write(tmp_path, "p.plan", "input wait = 6 months\noutput wait")
    assert json.loads(command("run", plan, "--set", "wait=18", "--format", "json").out)["outputs"] == {
        "wait": 1.5
    }


def test_a_series_from_a_file(command, tmp_path):
    returns = write(tmp_path, "r.csv", "year,r\n" + "".join(f"{year},-10%\n" for year in range(1, 16)))
    result = json.loads(command("run", "brp_annuity", "--data", f"returns={returns}", "--format", "json").out)
    assert result["outputs"]["payment"]["values"][:3] == [228_898, 200_116, 174_844]


def test_a_series_that_is_too_short_gives_no_number(command, tmp_path):
    returns = write(tmp_path, "r.csv", "year,r\n1,3%\n2,3%\n")
    finished = command("run", "brp_annuity", "--data", f"returns={returns}")
    assert (finished.status, finished.out) == (2, "")
    assert "has no value at year 3" in finished.err


def test_show_takes_expressions(command):
    finished = command("run", "brp_annuity", "--show", "payment[7],min(term, 2 years)", "--format", "json")
    assert json.loads(finished.out)["outputs"] == {"payment[7]": 246_979, "min(term, 2 years)": 2}


def test_a_table_has_separators_and_units_and_lines_up_japanese(command, tmp_path):
    plan = write(
        tmp_path,
        "p.plan",
        "output 退職給付債務 = 1_234_567 yen\noutput pay = 12_345 yen\noutput i: rate = 1.5%",
    )
    rows = command("run", plan).out.splitlines()[4:]
    assert [row.split() for row in rows] == [
        ["退職給付債務", "1,234,567", "yen"],
        ["pay", "12,345", "yen"],
        ["i", "1.5%"],
    ]
    assert len({display_width(row.removesuffix("   yen")) for row in rows}) == 1


def test_compare_gives_each_design_the_baselines_members_and_its_own_inputs(command, tmp_path):
    write(tmp_path, "a.csv", "pay\n100\n200\n")
    write(tmp_path, "b.csv", "pay\n9\n")
    text = 'members = "{}.csv" {{ pay: yen }}\n{}\noutput cost = rate * sum(member.pay over members)'
    first = write(tmp_path, "a.plan", text.format("a", "rate = 10%"))
    second = write(tmp_path, "b.plan", text.format("b", "input rate = 1%"))
    result = json.loads(command("compare", first, second, "--set", "rate=15%", "--format", "json").out)
    assert [plan["outputs"]["cost"] for plan in result["plans"]] == [30, 45]
    rows = [line.split() for line in command("compare", first, second, "--set", "rate=15%").out.splitlines()]
    assert ["cost", "30", "45", "+15", "+50.0%", "yen"] in rows
    assert command("compare", first, second, "--set", "other=1").status == 2


def test_out_writes_by_the_files_ending(command, tmp_path):
    finished = command("run", "brp_annuity", "--out", tmp_path / "r.json")
    assert (finished.status, finished.out) == (0, "")
    assert json.loads((tmp_path / "r.json").read_text())["outputs"]["payment"]["values"][0] == 228_898
    assert [path.name for path in tmp_path.iterdir()] == ["r.json"]


def test_exit_status_of_tests(command, tmp_path):
    assert command("test", write(tmp_path, "a.plan", 'test "t" { expect 1 == 1 }')).status == 0
    assert command("test", write(tmp_path, "b.plan", 'test "t" { expect 1 == 2 }')).status == 1
    assert command("test", tmp_path).out.endswith("1 passed, 1 failed\n")
    assert command("test", write(tmp_path, "c.plan", "x = 1")).status == 2
    assert command("run", "--no-such-option").status == 2


def test_check_finds_a_cycle_that_no_output_reads(command, tmp_path):
    finished = command("check", write(tmp_path, "p.plan", "a = b\nb = a\noutput c = 1"))
    assert finished.status == 2
    assert "depends on itself" in finished.err


def test_output_survives_a_console_that_is_not_utf8(tmp_path):
    plan = write(tmp_path, "p.plan", 'plan "年金"\noutput 額 = 1 yen')
    arguments = [sys.executable, "-m", "nenkin", "run", plan]
    table = subprocess.run(arguments, capture_output=True, env={"PYTHONIOENCODING": "ascii"}, check=True)
    data = subprocess.run(
        [*arguments, "--format", "json"], capture_output=True, env={"PYTHONIOENCODING": "ascii"}
    )
    assert b"---" in table.stdout
    assert json.loads(data.stdout)["outputs"] == {"額": 1}


def test_an_empty_plan_says_that_it_has_nothing_to_report(command, tmp_path):
    assert "nothing to report" in command("run", write(tmp_path, "p.plan", "")).err
