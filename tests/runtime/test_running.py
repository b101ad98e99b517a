"""Which engine runs, on how many threads, in how much memory, and how it stops."""

import importlib.util
import math
import re
import signal
import threading
import tracemalloc

import numpy as np
import pytest

import nenkin
from nenkin.runtime.engines.arrays import blocks, costs
from nenkin.runtime.engines.native import jit
from support import ROOT

_spec = importlib.util.spec_from_file_location("workloads", ROOT / "benchmarks" / "workloads.py")
_spec.loader.exec_module(workloads := importlib.util.module_from_spec(_spec))

ACCOUNT = """
    members { n: number; exact: number }
    x[0] = member.exact
    x[t from 1 to member.n] = x[t - 1] * 1.01 + 1
    output total = sum(x[member.n] over members)
"""
VALUATION = str(ROOT / "benchmarks" / "valuation.plan")


def test_the_valuation_gives_its_known_answer(engine):
    result = nenkin.load(VALUATION).run(members=workloads.members(1000), engine=engine)
    assert (result["pv"], result["pbo"]) == pytest.approx(workloads.VALUATION[1000], rel=1e-13)


def test_the_guarantee_gives_its_known_answer(engine):
    plan = nenkin.load(ROOT / "benchmarks" / "guarantee.plan")
    result = plan.run(members=workloads.members(2000), inputs={"returns": workloads.returns()}, engine=engine)
    assert workloads.summary(result["pv"].to_numpy()) == pytest.approx(workloads.GUARANTEE, rel=1e-13)


@pytest.mark.parametrize("way", ["arrays", "steps", "native"])
@pytest.mark.parametrize("threads", [1, 2, 5])
def test_a_total_is_correctly_rounded_on_any_number_of_threads(lab, way, threads):
    random = np.random.default_rng(3)
    amounts = random.normal(size=5000) * 10.0 ** random.integers(0, 12, 5000)
    program = lab.compiled(ACCOUNT, {"n": np.zeros(5000), "exact": amounts})
    assert lab.run(program, way, threads=threads, block_size=97)["total"] == math.fsum(amounts)


def test_auto_goes_by_the_size_of_the_job_and_says_so(lab):
    def said(count):
        lines = []
        program = lab.compiled(ACCOUNT, {"n": np.full(count, 400), "exact": np.arange(count)})
        lab.run(program, "auto", report=lines.append, threads=2)
        return lines[-1]

    assert re.fullmatch(r"20 members \(1 total\): numpy, .* too few to repay compiling", said(20))
    assert re.fullmatch(
        r"200,000 members \(1 total\): native code on 2 threads, .* repay compiling", said(200_000)
    )


def test_native_fails_when_it_has_nothing_to_run(command, golden):
    finished = command("run", "brp_annuity", "--engine", "native")
    assert (finished.status, finished.out) == (2, "")
    golden("N607", finished.err.rstrip())
    assert command("test", "brp_annuity", "--engine", "native").status == 0


def test_without_a_compiler_native_fails_and_auto_carries_on(lab, monkeypatch, golden):
    def refuse():
        raise OSError("memory may not be executed")

    monkeypatch.setattr("llvmlite.binding.check_jit_execution", refuse)
    monkeypatch.setattr(jit, "host", jit.host.__wrapped__)
    monkeypatch.setattr("nenkin.runtime.engines.choosing._START", -1)
    program, said = lab.compiled(ACCOUNT, lab.members()), []
    golden("N608", lab.run(program, "native"))
    lab.assert_same(lab.run(program, "auto", report=said.append), lab.run(program, "arrays"))
    assert "numpy" in said[-1] and "llvmlite cannot run here" in said[-1]


def test_the_generated_code_does_not_depend_on_a_plans_words(lab, monkeypatch):
    def code(name, words):
        texts = []
        with monkeypatch.context() as patch:
            patch.setattr(
                jit,
                "compiled",
                lambda text, care, real=jit.compiled: texts.append(text) or real(text, care),
            )
            text = f"members {{ {name}: number }}\n## {words}\n"
            text += f'{name}_2 = 1 / member.{name} provided member.{name} != 1 else "{words}"'
            lab.run(lab.compiled(f"{text}\noutput {name}_3 = {name}_2", {name: [-1, 2, 3]}), "native")
        return texts

    assert code("plain", "words") == code("給与", "} define void @other() {") != []


@pytest.mark.parametrize("way", ["arrays", "native"])
def test_working_memory_does_not_grow_with_members(lab, way, monkeypatch):
    monkeypatch.setattr(blocks, "_SORTED_TOGETHER", 1 << 14)

    def peak(count):
        program = lab.compiled(ACCOUNT, {"n": np.arange(count) % 9, "exact": np.ones(count)})
        tracemalloc.start()
        try:
            lab.run(program, way, threads=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1_000_000) < 1.25 * peak(200_000)


def test_a_run_that_would_take_too_much_memory_is_refused_first(lab, engine, golden):
    text = "members { n: number }\naxis t\n" + "\n".join(
        f"output x{k}[t from 1 to 20_000] = member.n * t + {k}" for k in range(3)
    )
    program = lab.compiled(text, {"n": np.arange(10_000)})
    tracemalloc.start()
    try:
        golden("N609", lab.run(program, engine))
        assert tracemalloc.get_traced_memory()[1] < costs.MOST_BYTES / 100
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="no signals here")
def test_ctrl_c_stops_native_code_that_would_run_for_hours(lab, monkeypatch):
    text = """
        members { n: number }
        each = sum(sum((member.n + j) / (member.n + k) for k from 1 to 8000) for j from 1 to 8000)
        output y = sum(each over members)
    """
    program = lab.compiled(text, {"n": np.arange(1_000_000) / 7})
    run, main, once = jit.Native.run, threading.get_ident(), threading.Lock()
    halted = []
    importlib.import_module("polars")  # It changes how signals reach a waiting thread.

    def interrupted(self, arrays, *rest):
        if once.acquire(blocking=False):
            threading.Timer(0.1, signal.pthread_kill, (main, signal.SIGINT)).start()
        run(self, arrays, *rest)
        halted.append(bool(rest[-1].flag[0]))

    monkeypatch.setattr(jit.Native, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        lab.run(program, "native")
    assert halted and all(halted), "a share ran to its end"
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("nenkin")]


def test_a_long_chain_of_rules_compiles(lab):
    chain = "\n".join(f"x{k} = x{k - 1} * 0.5 + member.exact" for k in range(1, 600))
    found = lab.agreed(lab.compiled(f"x0 = member.pay\n{chain}\noutput y = x599"))
    np.testing.assert_allclose(found["y"], 2 * lab.members()["exact"])


@pytest.mark.slow
def test_a_fault_is_traced_behind_a_very_long_recurrence(lab):
    text = "s[0] = 0\ns[t from 1 to 60_000] = s[t - 1] + 1\noutput x = 1 / (s[60_000] - 60_000)"
    assert "division by zero" in lab.run(lab.compiled(text), "auto")
