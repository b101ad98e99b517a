"""A long job says which stage it is in and how long is left."""

import sys
import time

import pytest

from nenkin.cli import console
from nenkin.progress import Stage, counted, stage


def test_the_time_left_is_what_the_rest_takes_at_the_same_pace():
    assert Stage("members", 1_000, 250, began=0).described(4) == "members: 250 of 1,000, about 12 s left"
    assert Stage("members", 1_000, 10, began=0).described(6) == "members: 10 of 1,000, about 10 min left"
    assert Stage("members", 1_000, 0, began=0).described(4) == "members: 0 of 1,000"


@pytest.mark.parametrize("is_terminal", [False, True])
def test_it_is_shown_while_the_work_is_busy_with_one_step(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(console, "QUIET_SECONDS", 0.01)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    said, end = "", time.monotonic() + 60
    with console.showing_progress():
        designs = counted("designs", "ab")
        next(designs), next(designs)
        with stage("linking"):
            while "linking" not in said and time.monotonic() < end:
                time.sleep(0.01)
                said += capsys.readouterr().err
        list(designs)
    assert "designs: 1 of 2, about " in said and "left; linking" in said
    assert (said + capsys.readouterr().err).endswith("\r\x1b[K" if is_terminal else "\n")


def test_a_short_job_says_nothing(capsys, monkeypatch):
    monkeypatch.setattr(console, "QUIET_SECONDS", 600)
    with console.showing_progress(), stage("linking"):
        pass
    assert capsys.readouterr().err == ""
