"""Each bad plan here gives the message beside it. A first line `# run --set x=1` gives the command.

After changing a message, set NENKIN_REWRITE=1 to write the new text, and read it before committing.
"""

import os
import re
import shlex
from pathlib import Path

import pytest

from support import ROOT

HERE = Path(__file__).parent


@pytest.mark.parametrize("path", sorted(HERE.glob("N*.plan")), ids=lambda path: path.stem)
def test_message(path, command, monkeypatch):
    monkeypatch.chdir(HERE)
    text = path.read_text(encoding="utf-8")
    name, *options = shlex.split(text.partition("\n")[0][2:]) if text.startswith("# ") else ["run"]
    finished = command(name, path.name, *options)
    # Line numbers in shipped files move with every edit to them.
    said = re.sub(
        r"((?:stdlib|plans)/\S+\.plan):\d+:\d+(.*\n) +\d+ \|", r"\1\2       |", finished.err or finished.out
    )
    if os.environ.get("NENKIN_REWRITE"):
        path.with_suffix(".txt").write_text(said, encoding="utf-8")
    assert said == path.with_suffix(".txt").read_text(encoding="utf-8")
    assert f"[{path.name[:4]}]" in said
    if re.search("^error", finished.err, re.MULTILINE):
        assert (finished.status, finished.out) == (2, "")
    else:
        assert finished.status == (0 if finished.err else 1)


def test_every_code_is_used_once_and_has_a_golden_message():
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "dsl").rglob("*.py"))
    codes = re.findall(r'^    [A-Z_]+ = "(N\d{3})"', sources, re.MULTILINE)
    assert len(codes) == len(set(codes)) > 40
    assert set(codes) <= {path.name[:4] for path in (ROOT / "tests").rglob("N*.txt")}
