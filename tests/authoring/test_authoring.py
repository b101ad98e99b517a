"""`nenkin fmt` and `nenkin new`, on files."""

import os
import shutil
from pathlib import Path

import pytest

from nenkin.compiler.loading.modules import EXAMPLES, LIBRARY, example_names, load_module
from nenkin.compiler.pipeline import compile_run
from nenkin.compiler.program import Request

GOLDEN = Path(__file__).parent / "golden"
MESSY, TIDY = "## 基準給与の月額\n給与=1\n\n\ny=2", "## 基準給与の月額\n給与 = 1\n\ny = 2\n"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_refused(finished, code):
    assert (finished.status, finished.err) == (2, (GOLDEN / f"{code}.txt").read_text(encoding="utf-8"))


def test_check_writes_nothing_and_fmt_mends(command):
    path = Path("a.plan")
    path.write_text(MESSY, encoding="utf-8")
    path.chmod(0o640)
    checked = command("fmt", "--check", ".")
    assert (checked.status, checked.out) == (1, "would format a.plan\n1 to format, 0 already in order\n")
    assert path.read_text(encoding="utf-8") == MESSY
    assert command("fmt", ".").status == 0
    assert (path.read_text(encoding="utf-8"), path.stat().st_mode & 0o777) == (TIDY, 0o640)
    assert command("fmt", "--check", path).status == 0
    assert os.listdir() == ["a.plan"]


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "utf-8"), ("\ufeff", "utf-8"), ("", "cp932"), ("\ufeff", "utf-16-le"), ("\ufeff", "utf-16-be")],
)
def test_encoding_and_line_ends_are_kept(command, mark, encoding, end):
    Path("a.plan").write_bytes((mark + MESSY.replace("\n", end)).encode(encoding))
    assert command("fmt", "a.plan").status == 0
    assert Path("a.plan").read_bytes() == (mark + TIDY.replace("\n", end)).encode(encoding)
    assert command("fmt", "--check", "a.plan").status == 0


def test_bytes_that_would_not_come_back_are_left_alone(command):
    data = "# 基準給与の月額".encode("cp932") + b"\x87\x90\nx=1"  # The second code for a sign.
    Path("a.plan").write_bytes(data)
    assert_refused(command("fmt", "a.plan"), "N841")
    assert Path("a.plan").read_bytes() == data


def test_bad_files_are_left_and_the_rest_are_formatted(command):
    for name, text in {"a.plan": "x=(", "b.plan": "x=1", "c.plan": "x=1"}.items():
        Path(name).write_text(text, encoding="utf-8")
    Path("b.plan").chmod(0o444)
    finished = command("fmt", ".", "missing.plan")
    assert finished.status == 2
    assert all(words in finished.err for words in ("a.plan:1:3", "read-only", "no such file"))
    assert [Path(f"{name}.plan").read_text(encoding="utf-8") for name in "abc"] == ["x=(", "x=1", "x = 1\n"]


def test_a_link_stays_a_link(command):
    Path("real.txt").write_text("x=1", encoding="utf-8")
    Path("a.plan").symlink_to("real.txt")
    command("fmt", "a.plan")
    assert Path("a.plan").is_symlink()
    assert Path("real.txt").read_text(encoding="utf-8") == "x = 1\n"


def test_hidden_folders_are_passed_over(command):
    Path(".venv").mkdir()
    Path(".venv/a.plan").write_text("x=1", encoding="utf-8")
    assert_refused(command("fmt", "."), "N842")


@pytest.mark.parametrize("example", example_names())
def test_a_new_plan_has_a_test_and_reads_only_its_own_folder_and_the_library(command, tmp_path, example):
    assert command("new", "made", "--from", example).status == 0
    shutil.move("made", "moved")
    module = load_module(tmp_path / "moved" / f"{example}.plan")
    assert module.tests
    assert module.title == load_module(EXAMPLES / f"{example}.plan").title
    files = compile_run(module, Request(only_what_is_asked=True)).files.values()
    assert all(path.resolve().is_relative_to(tmp_path) or path.is_relative_to(LIBRARY) for path in files)


def test_the_commands_that_it_suggests_work(command):
    lines = [
        line.split()[1:]
        for line in command("new", "a/b", "--from", "funding_basics").out.splitlines()
        if line.startswith("  nenkin")
    ]
    assert [(line[0], command(*line).status) for line in lines] == [("run", 0), ("test", 0), ("check", 0)]
    notes = Path("a/b/data/README.md").read_text(encoding="utf-8")
    assert "markets.csv" not in notes
    assert "small_life_table.csv" in notes


def test_nothing_is_overwritten(command):
    Path("mine/data").mkdir(parents=True)
    Path("mine/data/markets.csv").write_text("mine", encoding="utf-8")
    assert_refused(command("new", "mine"), "N851")
    assert [path.read_text(encoding="utf-8") for path in Path("mine").rglob("*.*")] == ["mine"]


def test_a_failure_half_way_leaves_nothing_behind(command):
    Path("mine").mkdir()
    Path("mine/data").touch()
    assert_refused(command("new", "mine"), "N852")
    assert os.listdir("mine") == ["data"]


def test_an_unknown_example(command):
    assert_refused(command("new", "mine", "--from", "cash_balanse"), "N850")
    assert not os.listdir()
