"""Runs the benchmarks, checks every answer, and prints the times and the targets."""

import argparse
import itertools
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import commands
import polars as pl
import with_heavylight
import with_numba
import workloads

import nenkin
from nenkin.runtime.engines.native import jit
from nenkin.runtime.engines.passes import cores

HERE = Path(__file__).parent
MILLION = 1_000_000

# A child's peak memory starts at its parent's, so a small process stands between.
LAUNCHER = """
import os, subprocess, sys, time
began = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.PIPE, text=True)
output = child.stdout.read()
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output)
sys.exit(bool(status))
"""


class Bench:
    def __init__(self, repeats):
        self.repeats, self.rows, self.targets = repeats, [], []

    def race(self, work, runners, expected, once=()):
        """The median seconds of each runner. They take turns, so that a noisy spell slows them alike."""
        times = {name: [] for name in runners}
        for turn in range(self.repeats):
            for name, runner in runners.items():
                if turn and name in once:
                    continue
                began = time.perf_counter()
                answer = runner()
                times[name].append(time.perf_counter() - began)
                expected = check(f"{work}, {name}", answer, expected)
        medians = [statistics.median(each) for each in times.values()]
        for name, seconds in zip(runners, medians, strict=True):
            self.row(work, name, seconds)
        return medians

    def process(self, work, name, *arguments):
        """The median seconds, the peak MiB and the output of a Python process."""
        command = [sys.executable, "-c", LAUNCHER, sys.executable, *map(str, arguments)]
        runs = [subprocess.run(command, capture_output=True, text=True) for _ in range(self.repeats)]
        if failed := next((each for each in runs if each.returncode), None):
            sys.exit(f"{work}, {name} failed:\n{failed.stderr}")
        figures = [each.stdout.split(" ", 2) for each in runs]
        seconds, peak = (
            statistics.median(float(each[0]) for each in figures),
            max(float(each[1]) for each in figures),
        )
        self.row(work, name, seconds, f"{peak:.0f}")
        return seconds, peak, figures[0][2]

    def row(self, work, name, seconds, peak=""):
        print(f"{work}, {name}: {seconds:.3f} s", file=sys.stderr)
        self.rows.append(f"| {work} | {name} | {seconds:.3f} | {peak} |")

    def target(self, words, found, *, least=0, most=math.inf):
        wanted = f"at least {least}" if least else f"at most {most}"
        self.targets.append(
            f"| {words} | {wanted} | {found:.3g} | {'yes' if least <= found <= most else '**no**'} |"
        )

    def report(self):
        print(
            f"{cores()} cores, {jit.host()[1]}, Python {sys.version.split()[0]}. Medians of {self.repeats}."
        )
        print('A unit is the time of `python -c "import numpy, lark, polars"`.\n')
        print("| Work | Engine | Seconds | Peak MiB |", "|---|---|--:|--:|", *self.rows, "", sep="\n")
        print("| Measure | Target | Found | Holds |", "|---|---|--:|---|", *self.targets, sep="\n")


def check(what, answer, expected):
    """With nothing expected yet, the first answer is what the others must give."""
    pairs = zip(answer, expected or answer, strict=True)
    if not all(math.isclose(found, wanted, rel_tol=1e-12) for found, wanted in pairs):
        sys.exit(f"{what} gave {answer}, not {expected}")
    return expected or answer


def afresh(path):
    """A plan that has not been run, with no machine code left from another."""
    jit.compiled.cache_clear()
    return nenkin.load(path)


def valuation(bench):
    plan, members = nenkin.load(HERE / "valuation.plan"), workloads.members(MILLION)

    def run(engine):
        result = plan.run(members=members, engine=engine)
        return result["pv"], result["pbo"]

    check("numba", with_numba.valuation(workloads.members(1000)), workloads.VALUATION[1000])
    run("auto")
    runners = {
        "nenkin, run again": lambda: run("auto"),
        "nenkin, `--engine numpy`": lambda: run("numpy"),
        "heavylight": lambda: with_heavylight.valuation(members),
        "numba, already compiled": lambda: with_numba.valuation(members),
    }
    own, numpy, heavylight, numba = bench.race("Valuation", runners, workloads.VALUATION[MILLION])
    bench.target("Valuation, run again: times faster than heavylight", heavylight / own, least=25)
    bench.target("Valuation, run again: times as long as numba", own / numba, most=1.1)
    bench.target("Valuation on numpy: times faster than heavylight", heavylight / numpy, least=1.5)


def guarantee(bench):
    members, returns = workloads.members(2000), workloads.returns()
    fresh = [nenkin.load(HERE / "guarantee.plan") for _ in range(bench.repeats)]
    loaded = nenkin.load(HERE / "guarantee.plan")
    # The same scenarios in another order are other numbers, with the same mean and percentile.
    shuffled = (returns[::-1].copy() if turn % 2 else returns for turn in itertools.count())

    def run(plan, returns):
        return workloads.summary(plan.run(members=members, inputs={"returns": returns})["pv"].to_numpy())

    def first():
        jit.compiled.cache_clear()
        return run(fresh.pop(), returns)

    with_numba.guarantee(members, returns)
    run(loaded, returns * 0.9)
    runners = {
        "nenkin, first run": first,
        "nenkin, run again on other returns": lambda: run(loaded, next(shuffled)),
        "heavylight": lambda: with_heavylight.guarantee(members, returns),
        "numba, already compiled": lambda: with_numba.guarantee(members, returns),
    }
    own, again, heavylight, _ = bench.race("Guarantee", runners, workloads.GUARANTEE)
    bench.target("Guarantee, first run: times faster than heavylight", heavylight / own, least=5)
    bench.target("Guarantee, run again: times faster than heavylight", heavylight / again, least=15)


def cash_balance(bench):
    members = workloads.distinct_members(MILLION)

    def run(engine):
        result = afresh("cash_balance").run(members=members, engine=engine)
        return result["pv_benefits"], result["pbo"], result["service_cost"]

    runners = {"nenkin, native": lambda: run("native"), "nenkin, numpy, once": lambda: run("numpy")}
    native, numpy = bench.race("`cash_balance`", runners, None, once=["nenkin, numpy, once"])
    bench.target("`cash_balance`: native, times faster than numpy", numpy / native, least=5)


def other_rates(bench):
    plan, times = nenkin.load("cash_balance"), []
    plan.run()
    for turn in range(1, 3 * bench.repeats + 1):
        inputs = {"discount_rate": 0.01 + turn / 997, "pay_credit_rate": 0.04 + turn / 991}
        began = time.perf_counter()
        found = plan.run(inputs=inputs)
        times.append(time.perf_counter() - began)
    if dict(found) != dict(afresh("cash_balance").run(inputs=inputs)):
        sys.exit("a plan that is run again gave other numbers than a fresh one")
    bench.row("`cash_balance`", "`plan.run` again, with other rates", statistics.median(times))
    unit, *_ = bench.process("The unit", "`import numpy, lark, polars`", *commands.UNIT)
    bench.target("`plan.run` again, with other rates: units", statistics.median(times) / unit, most=0.15)


def whole_commands(bench):
    for command, most in commands.TARGETS.items():
        units, first, new, again = commands.timed(command, bench.repeats)
        unit, usual = statistics.median(units), statistics.median(again)
        for name, taken in (("the very first run", first), ("with a new input", new), ("again", usual)):
            bench.row(f"`{command}`", name, taken)
        bench.target(f"`{command}`: units", usual / unit, most=most)
        bench.target("The same, the very first run: units", first / unit, most=2 * most)


def from_csv(bench):
    plans = {
        "Valuation": (HERE / "valuation.plan", workloads.members),
        "`cash_balance`": ("cash_balance", workloads.distinct_members),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "members.csv"
        for work, (plan, make) in plans.items():
            times = []
            for count in (MILLION // 10, MILLION):
                pl.DataFrame(members := make(count)).write_csv(path)
                command = "-m", "nenkin", "run", plan, "--members", path, "--format", "json"
                seconds, peak, output = bench.process(work, f"whole process, CSV of {count:,}", *command)
                check(
                    work,
                    [json.loads(output)["outputs"]["pbo"]],
                    [nenkin.load(plan).run(members=members)["pbo"]],
                )
                times.append(seconds)
            bench.target(f"{work} from a CSV of a million: MiB", peak, most=500)
            bench.target(
                f"{work} from a CSV: times as long for ten times the members", times[1] / times[0], most=12
            )


def start_up(bench):
    own, *_ = bench.process("Start-up", "`nenkin run brp_annuity`", "-m", "nenkin", "run", "brp_annuity")
    imports, *_ = bench.process(
        "Start-up", "`import numpy, lark, polars`", "-c", "import numpy, lark, polars"
    )
    bench.target("Start-up: times as long as the imports", own / imports, most=3)


_PARTS = whole_commands, other_rates, valuation, guarantee, cash_balance, from_csv, start_up
PARTS = {part.__name__: part for part in _PARTS}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--repeats", type=int, default=3, metavar="N")
    arguments = parser.parse_args()
    if arguments.repeats < 1 or not set(arguments.parts) <= set(PARTS):
        parser.error(f"give at least one repeat, and parts among {', '.join(PARTS)}")
    bench = Bench(arguments.repeats)
    jit.host()  # No engine's imports are timed.
    for name in arguments.parts or PARTS:
        PARTS[name](bench)
    bench.report()


if __name__ == "__main__":
    main()
