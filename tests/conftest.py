import gc
import os
import tempfile
import textwrap
from dataclasses import dataclass

import pytest

import nenkin
from nenkin.cli.main import main


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def plan(tmp_path):
    """Loads a plan from text. Other files can be written beside it, in `tmp_path`."""

    def load(text, name="test.plan"):
        path = tmp_path / name
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return nenkin.load(path)

    return load


@pytest.fixture
def command(capsys, monkeypatch):
    """Runs the command line in this process, with no progress, however busy the machine is."""
    monkeypatch.setattr("nenkin.cli.console.QUIET_SECONDS", None)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr())

    return run


@pytest.fixture(params=["numpy", "native"], scope="session")
def engine(request):
    return request.param


def pytest_configure(config):
    """The suite, and every process that it starts, has a cache folder of its own."""
    folder = tempfile.TemporaryDirectory(prefix="nenkin-cache-")
    config.add_cleanup(folder.cleanup)
    os.environ["NENKIN_CACHE"] = folder.name


def pytest_collection_finish():
    """As in the command line: compiling makes many objects that the collector need not keep visiting."""
    gc.freeze()
    gc.set_threshold(100_000)
