"""What the tests share."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
REAL_DATA = Path(os.environ.get("NENKIN_REAL_DATA", "unset"))
needs_real_data = pytest.mark.skipif(
    "NENKIN_REAL_DATA" not in os.environ, reason="NENKIN_REAL_DATA is not set"
)


def assert_passes(outcomes):
    assert outcomes, "there are no tests"
    failures = [f"{outcome.title}\n{failure}" for outcome in outcomes for failure in outcome.failures]
    assert not failures, "\n\n".join(failures)


def without_progress(messages):
    return "".join(line for line in messages.splitlines(True) if not line.startswith("progress: "))


def examples(usual):
    """How many cases a property test tries. NENKIN_TEST_LENGTH=50 makes it fifty times as many."""
    return usual * int(os.environ.get("NENKIN_TEST_LENGTH", "1"))


# For a long test, in place of the `engine` fixture.
native_is_slow = pytest.mark.parametrize(
    "engine", ["numpy", pytest.param("native", marks=pytest.mark.slow)], scope="session"
)
