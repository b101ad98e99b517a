import textwrap
from pathlib import Path

import numpy as np
import pytest

from nenkin import RunError
from nenkin.analysis import running
from nenkin.compiler.binding.draws import Scenarios
from nenkin.compiler.loading.modules import load_module, locate
from nenkin.compiler.pipeline import compile_run
from nenkin.compiler.program import Request
from nenkin.runtime.engines import choosing
from nenkin.runtime.engines.arrays.interpreter import Options

MEMBERS = (
    "members { sex: sex; n: number; start: number; pay: number; exact: number; extra: number optional }\n"
)


class Lab:
    """Runs one compiled plan in each of the three ways that a pass can run."""

    @staticmethod
    def members(count=45, seed=0):
        random = np.random.default_rng(seed)
        return {
            "sex": random.choice(["male", "female"], count),
            "n": random.integers(0, 30, count),
            "start": random.integers(0, 6, count),
            "pay": random.integers(1000, 900_000, count),
            "exact": random.normal(0, 3, count),
            "extra": np.where(random.random(count) < 0.5, np.nan, random.random(count)),
        }

    def compiled(self, text, members=None, scenarios=None, **request):
        text = textwrap.dedent(text)
        if members is None and "member" in text:
            text, members = MEMBERS + text, self.members()
        module = load_module(Path("lab.plan"), text) if "=" in text else load_module(locate(text))
        return compile_run(module, Request(members, scenarios=Scenarios(scenarios), **request))

    @staticmethod
    def run(program, way, **options):
        """The outputs as arrays, or the message of the fault."""
        with pytest.MonkeyPatch.context() as patch:
            if way != "auto":
                patch.setattr(choosing, "FEWEST_STEPPED_LANES", 1 if way == "steps" else 10**9)
            try:
                result = running.run(
                    program, Options(way if way in ("native", "auto") else "numpy", **options)
                )
            except RunError as error:
                return str(error)
        return {
            name: result[name] if np.isscalar(result[name]) else result[name].to_numpy() for name in result
        }

    @staticmethod
    def assert_same(found, wanted):
        if isinstance(found, str) or isinstance(wanted, str):
            assert found == wanted
            return
        assert list(found) == list(wanted)
        for name in wanted:
            np.testing.assert_array_equal(found[name], wanted[name], name, strict=True)

    def agreed(self, program, **options):
        """What all three give, to the last bit."""
        wanted = self.run(program, "arrays", **options)
        for way in ("steps", "native"):
            self.assert_same(self.run(program, way, **options), wanted)
        return wanted


@pytest.fixture(scope="session")
def lab():
    return Lab()


@pytest.fixture
def golden():
    """Checks a message against the file of that name in golden/."""

    def check(name, message):
        assert f"{message}\n" == (Path(__file__).parent / "golden" / f"{name}.txt").read_text(
            encoding="utf-8"
        )

    return check
