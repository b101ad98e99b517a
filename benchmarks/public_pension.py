"""Times `public_pension_fitted` against the same model vectorised by hand in numpy, and checks the answers.

    python benchmarks/public_pension.py [--scenarios 10000] [--engine auto] [--data FOLDER]

FOLDER holds japan_mortality.csv, japan_population_2005.csv and japan_fertility_2005.csv. Without it, the plan's
own defaults are used. Each timing is of a fresh process. The exit status is 1 if a target is missed.
"""

import argparse
import json
import math
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

MOST_MIB, MOST_RATIO = 2048, 3
STEPS = 57
FILES = {
    "mortality": "japan_mortality.csv",
    "population": "japan_population_2005.csv",
    "fertility": "japan_fertility_2005.csv",
}

# What the numpy version needs from the plan, with the order of its axes.
TABLES = {
    "q[year from 1950 to 2007, sex, age from 0 to 109] = mortality": ("year", "sex", "age"),
    "people[sex, age from 0 to 109] = mean(japan.people[year: 2005] over scenario)": ("sex", "age"),
    "shape[age from 15 to 49] = fertility": ("age",),
}
DRAWS = {
    "sample_z[sample from 1 to 56, factor from 1 to 2] = lives.covariance_shock": (
        "sex",
        "scenario",
        "sample",
        "factor",
    ),
    "drift_z[factor from 1 to 2] = lives.drift_shock": ("sex", "scenario", "factor"),
    "step_z[year from 2008 to 2055, factor from 1 to 2] = lives.step_shock": (
        "year",
        "sex",
        "scenario",
        "factor",
    ),
    "birth_z[year from 2009 to 2055] = births.logarithm.shock": ("year", "scenario"),
}
OUTPUTS = {
    "dependency_ratio": ("year", "scenario"),
    "dependency_ratio_75": ("year", "scenario"),
    "deduction": ("year", "scenario"),
    "expected_deficit": ("sex", "age", "year"),
    "deficit_var": ("sex", "age", "year"),
}


def mortality_lines(q, sample_z, drift_z, step_z):
    """A by year from 2008, sex, scenario and factor."""
    old = q[:, :, 60:].reshape(-1, 50)
    fit = np.polyfit(np.arange(60, 110), np.log(old / (1 - old)).T, 1)[::-1].T.reshape(-1, 2, 2)
    steps = np.diff(fit, axis=0)
    drift = steps.mean(0)
    scale = np.linalg.cholesky(np.einsum("tsi,tsj->sij", steps - drift, steps - drift))[:, None]
    standard = sample_z.swapaxes(-1, -2) @ sample_z
    root = np.linalg.cholesky(scale @ np.linalg.inv(standard) @ scale.swapaxes(-1, -2))

    def correlated(z):
        return root[..., 0] * z[..., :1] + root[..., 1] * z[..., 1:]

    drifts = drift[:, None] + correlated(drift_z) / math.sqrt(STEPS)
    return fit[-1][:, None] + np.cumsum(drifts + correlated(step_z), axis=0)


def by_hand(q, people, shape, sample_z, drift_z, step_z, birth_z):
    count = birth_z.shape[1]
    lines = mortality_lines(q, sample_z, drift_z, step_z)
    ages, shape = np.arange(60.0, 110)[:, None], shape / shape.sum()
    sexes = np.array([[1.054], [1]]) / 2.054
    now = np.repeat(people[:, :, None], count, 2)
    after, p_old = np.empty_like(now), np.empty((2, 50, count))
    ratios, contributors, annuities = [], [], []
    for year in range(2005, 2056):
        p = 1 - q[min(year, 2007) - 1950]
        if year <= 2007:
            p_old[:] = p[:, 60:, None]
        else:
            np.multiply(lines[year - 2008, :, None, :, 1], ages, out=p_old)
            p_old += lines[year - 2008, :, None, :, 0]
            np.exp(p_old, out=p_old)
            p_old += 1
            np.reciprocal(p_old, out=p_old)
        if year <= 2008:
            total = np.full(count, (1.26, 1.32, 1.34, 1.38)[year - 2005])
        else:
            total = 1.26 * (total / 1.26) ** 0.9569 * np.exp(0.0222 * birth_z[year - 2009])
        working = now[:, 15:65].sum((0, 1))
        ratios.append([now[:, 65:].sum((0, 1)) / working, now[:, 75:].sum((0, 1)) / working])
        contributors.append(now[:, 20:60].sum((0, 1)))
        if year in (2015, 2020, 2025, 2030):
            annuities.append([1.03 * np.cumprod(p_old[:, x - 60 :] / 1.03, 1).sum(1) for x in (80, 100)])
        births = total * ((shape * (1 + p[1, 15:50]) / 2) @ now[1, 15:50])
        after[:, 0] = births * sexes * (1 + p[:, :1]) / 2
        np.multiply(now[:, :60], p[:, :60, None], out=after[:, 1:61])
        np.multiply(now[:, 60:109], p_old[:, :49], out=after[:, 61:])
        now, after = after, now
    ratios, contributors = np.array(ratios), np.array(contributors)
    deduction = np.cbrt(contributors[6:33] / contributors[3:30]) - 1.003
    kept = np.cumprod((1 + np.maximum(0.01 + deduction, 0)) / 1.01, 0)[[3, 8, 13, 18]]
    deficit = 2_400_000 * (1 - kept) * np.array(annuities).transpose(2, 1, 0, 3)
    return {
        "dependency_ratio": ratios[:, 0],
        "dependency_ratio_75": ratios[:, 1],
        "deduction": deduction,
        "expected_deficit": deficit.mean(-1),
        "deficit_var": np.quantile(deficit, 0.95, axis=-1, method="inverted_cdf"),
    }


def arranged(output, axes):
    return output.to_numpy().transpose([list(output.axes).index(axis) for axis in axes])


def read_from_plan(rules, **settings):
    """The values of further rules, which a variant of the plan adds."""
    import nenkin

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "reader.plan")
        path.write_text('plan "Reader" extends "public_pension_fitted"\n' + "\n".join(rules), "utf-8")
        names = [rule.partition("[")[0] for rule in rules]
        result = nenkin.load(path).run(show=names, **settings)
    return {name: arranged(result[name], axes) for name, axes in zip(names, rules.values(), strict=True)}


def largest_difference(scenarios, inputs, engine="auto"):
    """Of any output, relative to its size, when both versions are given the plan's draws."""
    import nenkin

    given = read_from_plan(TABLES | DRAWS, inputs=inputs, scenarios=scenarios)
    expected = by_hand(**given)
    found = nenkin.load("public_pension_fitted").run(inputs=inputs, scenarios=scenarios, engine=engine)
    return max(
        np.abs(arranged(found[name], axes) / expected[name] - 1).max() for name, axes in OUTPUTS.items()
    )


def measure(options, inputs):
    """One version, in this process. Numpy's time leaves out reading its tables; nenkin's has reading and compiling."""
    if options.only == "numpy":
        tables, count = dict(np.load(options.tables)), options.scenarios

        def work():
            normal = np.random.default_rng(0).standard_normal
            shapes = (2, count, STEPS - 1, 2), (2, count, 2), (48, 2, count, 2), (47, count)
            by_hand(tables["q"], tables["people"], tables["shape"], *map(normal, shapes))
    else:
        import nenkin

        def work():
            plan = nenkin.load("public_pension_fitted")
            plan.run(inputs=inputs, scenarios=options.scenarios, engine=options.engine)

    cpu, wall = time.process_time(), time.perf_counter()
    work()
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(json.dumps({"cpu": cpu, "wall": wall, "mib": peak}))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scenarios", type=int, default=10_000)
    parser.add_argument("--engine", default="auto")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--only", help=argparse.SUPPRESS)
    parser.add_argument("--tables", help=argparse.SUPPRESS)
    options = parser.parse_args()
    inputs = {name: options.data / file for name, file in FILES.items()} if options.data else {}
    if options.only:
        return measure(options, inputs)

    runs = {"numpy": [], "nenkin": []}
    with tempfile.TemporaryDirectory() as folder:
        tables = Path(folder, "tables.npz")
        np.savez(tables, **read_from_plan(TABLES, inputs=inputs))
        for _ in range(options.repeats):
            for version, found in runs.items():
                command = [sys.executable, __file__, *sys.argv[1:], "--only", version, "--tables", tables]
                found.append(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))
    medians = {
        v: {key: statistics.median(run[key] for run in found) for key in found[0]}
        for v, found in runs.items()
    }
    for version, median in medians.items():
        print(f"{version:8}{median['cpu']:6.2f} s CPU{median['wall']:7.2f} s elapsed{median['mib']:7.0f} MiB")
    ratio = medians["nenkin"]["cpu"] / medians["numpy"]["cpu"]
    difference = largest_difference(options.scenarios, inputs, options.engine)
    print(f"ratio {ratio:.1f} (at most {MOST_RATIO}); largest relative difference {difference:.0e}")
    return int(not (ratio <= MOST_RATIO and medians["nenkin"]["mib"] < MOST_MIB and difference < 1e-9))


if __name__ == "__main__":
    sys.exit(main())
