"""Past each stated limit a plan is refused, in a process that has little memory and little time."""

import subprocess
import sys

import pytest

from support import without_progress

resource = pytest.importorskip("resource")


def doubling(first, step, last):
    return "\n".join([first, *(step.format(k=k, j=k - 1) for k in range(1, 40)), last])


CASES = {
    "file": ("# x\n" * 1_500_000, "N503"),
    "operations": ("x = " + " + ".join(["1"] * 2_500), "N105"),
    "literal": ("x = 1e999999999", "N104"),
    "range": ("x = sum(k for k from 1 to 1e12)", "N602"),
    "cells": ("x[a from 1 to 100_000, b from 1 to 100_000] = a * b", "N606"),
    "clauses": ("".join(f"x[{k}] = 1\n" for k in range(400)) + "x[t from 400 to 401] = 0", "N217"),
    "calls": (
        doubling("function f0(x) = x", "function f{k}(x) = f{j}(x) + f{j}(x + 1)", "y = f39(1)"),
        "N217",
    ),
    "sections": (
        doubling(
            "method m a0 {v = 1}", "method m a{k} {{ m l: a{j}; m r: a{j}; v = l.v + r.v }}", "m top: a39"
        ),
        "N217",
    ),
    "variants": (
        doubling("a = 1; b0 = a", "b{k} = (b{j} with {{ a = a + 1 }}) + (b{j} with {{ a = 2 * a }})", ""),
        "N217",
    ),
    "labels": (
        doubling("axis t; x0 = t", "x{k} = x{j}[t: 2 * t] + x{j}[t: 2 * t + 1]", "y[t from 1 to 2] = x39"),
        "N606",
    ),
    "imports": ('import "1.plan"', "N217"),
}


def confine():
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (120, 120))


MULTIPLYING = {"calls", "sections", "variants", "labels"}  # They take seconds to reach their limit.


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in MULTIPLYING)) for name in CASES]
)
def test_refused(name, tmp_path):
    text, code = CASES[name]
    (tmp_path / "p.plan").write_text(text)
    for depth in range(1, 60 if name == "imports" else 0):
        (tmp_path / f"{depth}.plan").write_text(f'import "{depth + 1}.plan"')
    command = [sys.executable, "-m", "nenkin", "run", "p.plan"]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, preexec_fn=confine)
    assert (finished.returncode, finished.stdout, without_progress(finished.stderr)[:11]) == (
        2,
        "",
        f"error[{code}]",
    )
