"""Damaged plans give results or diagnostics, and nothing else."""

import contextlib
import re
from pathlib import Path

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from nenkin import NenkinError
from nenkin.analysis import regulation
from nenkin.analysis.explain import explaining
from nenkin.analysis.explain.cells import calculation
from nenkin.analysis.explain.figure import subject
from nenkin.analysis.running import run
from nenkin.analysis.testing import run_tests
from nenkin.compiler.loading.modules import load_module
from nenkin.compiler.pipeline import compile_run
from nenkin.compiler.program import Request
from nenkin.reports.formats.live import live_workbook
from nenkin.reports.parts.outline import Room
from nenkin.reports.results.contents import run_report
from nenkin.reports.writers import as_json
from nenkin.runtime.engines.arrays.interpreter import Options
from support import ROOT, examples


def pieces(text):
    return re.findall(r'"[^"\n]*"|\d[\d_.]*%?|\w+|==|<=|>=|\n|\S', re.sub(r"#.*", "", text))


AXES = (ROOT / "tests/compiler/axes.plan").read_text("utf-8")
HEAD = AXES[: AXES.index('test "')] + "axis step\n"
MANUAL = re.findall(r"^```plan\n(.*?)^```", (ROOT / "docs/language.md").read_text("utf-8"), re.M | re.S)
BAD = [path.read_text("utf-8") for path in sorted((ROOT / "tests/diagnostics").glob("N[1-478]*.plan"))]
PLANS = [
    pieces(text)
    for text in [
        *(text for text in MANUAL + BAD if not re.search("cash_balance|db_act|00_000\\)|sparse", text)),
        *(HEAD + test for test in re.findall(r'^test ".*?^}\n', AXES, re.M | re.S)),
        (ROOT / "plans/brp_annuity.plan").read_text("utf-8").partition("# The whole schedule")[0],
    ]
]
WORDS = sorted(
    {word for plan in PLANS for word in plan} | {"-1", "1e99", "0.5", "scenario", "members", "€", "\x00"}
)


@st.composite
def damaged(draw):
    words = list(draw(st.sampled_from(PLANS)))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(words) - 1))
        alike = [
            word
            for word in (*words, *WORDS[:60])
            if word[0].isdigit() == words[at][0].isdigit() and word[0].isalnum()
        ]
        kind = draw(st.sampled_from(["alike"] * 5 + ["any", "insert", "drop", "line"]))
        if kind == "line":
            other = draw(st.sampled_from(PLANS))
            words += ["\n", *pieces(draw(st.sampled_from(" ".join(other).split("\n"))))]
        elif kind == "alike" and alike and words[at][0].isalnum():
            words[at] = draw(st.sampled_from(alike))
        else:
            words[at : at + (kind != "insert")] = [" " if kind == "drop" else draw(st.sampled_from(WORDS))]
    return " ".join(words)


@settings(
    max_examples=examples(300),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(damaged())
def test_only_results_or_diagnostics(text):
    try:
        module, options = load_module(Path("damaged.plan"), text), Options("numpy")
        with contextlib.suppress(NenkinError):
            run_tests(module, Request(), options)
            regulation.check(module, Request(), options)
        result = run(compile_run(module, Request()), options)
        assert as_json(result.to_json()) and run_report(result, Room()).parts
        for name in list(result)[:1]:
            asked = subject(module, name, None, Request(), options)
            assert explaining.explain(asked).shown and live_workbook(asked, calculation(asked))
    except NenkinError as error:
        assert error.diagnostics and all(
            str(each).startswith(("error[N", "warning[N")) for each in error.diagnostics
        )
