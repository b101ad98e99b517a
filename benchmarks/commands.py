"""The commands that a consultant waits for, each as a whole process on the shipped members."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMPARE = "compare cash_balance brp"
# Each command, and the most units that it may take.
TARGETS = {
    "run cash_balance": 3,
    "check cash_balance": 6,
    COMPARE: 8,
    f"{COMPARE} --out x.html": 14,
    f"{COMPARE} --out x.html --scenarios 200": 24,
    "solve brp --for pay_credit_rate --target service_cost --match cash_balance": 6,
    "explain cash_balance pbo --member S001 --out x.xlsx": 10,
}
UNIT = "-c", "import numpy, lark, polars"


def seconds(arguments, folder, cache):
    environment = {**os.environ, "NENKIN_CACHE": str(cache)}
    began = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True)
    if done.returncode:
        sys.exit(f"{' '.join(arguments)} failed:\n{done.stderr.decode()}")
    return time.perf_counter() - began, done.stdout


def timed(command, repeats):
    """The seconds of the unit, of a very first run, of a run with an input that is new, and of each repeat."""
    arguments = "-m", "nenkin", *command.split()
    with tempfile.TemporaryDirectory() as folder:
        cache = Path(folder, "cache")
        first, printed = seconds(arguments, folder, cache)
        units, again = [], []
        for _ in range(repeats):
            units.append(seconds(UNIT, folder, cache)[0])
            taken, printed_again = seconds(arguments, folder, cache)
            again.append(taken)
            if printed_again != printed:
                sys.exit(f"`{command}` printed something else with a full cache")
        new, _ = seconds((*arguments, "--set", "pension_take_up=45%"), folder, cache)
    return units, first, new, again
