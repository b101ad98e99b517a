"""Ctrl-C, a closed pipe and a full disk end a run with no traceback and no partial file."""

import os
import signal
import subprocess
import sys

import pytest

from support import without_progress

NENKIN = [sys.executable, "-m", "nenkin", "run", "p.plan"]
ENDLESS = """
draw z: normal
x[0] = z
x[t from 1 to 2_000_000] = x[t - 1] * 0.5 + z
input i = 1%
output y = mean(x[2_000_000] * i over scenario)
"""
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these use Linux's signals and devices")


@pytest.mark.parametrize("engine", ["numpy", "native"])
def test_ctrl_c(tmp_path, engine):
    (tmp_path / "p.plan").write_text(ENDLESS)
    options = ["--scenarios", "1000000", "--engine", engine, "--set", "i=5", "--out", "r.json", "--verbose"]
    with subprocess.Popen([*NENKIN, *options], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "warning" in next(
                filter(without_progress, process.stderr)
            )  # The plan is compiled, and the run begins.
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(2)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
        assert "Traceback" not in process.stderr.read()
    assert os.listdir(tmp_path) == ["p.plan"]


def test_a_closed_pipe(tmp_path):
    (tmp_path / "p.plan").write_text("x[k from 1 to 100_000] = k")
    with subprocess.Popen(
        [*NENKIN, "--format", "csv"], cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert without_progress(process.stderr.read().decode()) == ""
        assert process.wait() != 0


def test_a_full_disk_behind_standard_output(tmp_path):
    (tmp_path / "p.plan").write_text("x = 1")
    with open("/dev/full", "w") as full:
        finished = subprocess.run(NENKIN, cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (finished.returncode, without_progress(finished.stderr)) == (
        2,
        "error: [Errno 28] No space left on device\n",
    )
