"""Runs on a scheduler and workers that these tests start themselves, on loopback."""

import socket
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from nenkin.runtime.engines.cluster import workers as cluster
from support import without_progress

distributed = pytest.importorskip("distributed")

PLAN = """
    members { sex: sex; n: number; pay: number }
    axis t
    draw shock[t]: normal
    x[0] = member.pay
    x[t from 1 to member.n] = x[t - 1] * (1.03 + shock / 10) round half up to 1
    output total = sum(x[member.n] over members where member.sex == sex)
    output each = x[member.n] / sum(x[member.n] over members)
"""


@contextmanager
def scheduler(workers, **more):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50, **more}
    with distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **options) as own:
        try:
            yield own.scheduler_address
        finally:
            cluster.disconnect()


@pytest.fixture(scope="module")
def address():
    with scheduler(2, processes=False, protocol="tcp") as found:
        yield found


@pytest.mark.parametrize(("scenarios", "block_size"), [(None, 32), (3, 32), (40, 4)])
def test_members_and_scenarios_give_the_same_numbers(lab, address, engine, scenarios, block_size):
    program, said = lab.compiled(PLAN, lab.members(70 if block_size > 4 else 9), scenarios), []
    found = lab.run(program, engine, cluster=address, block_size=block_size, report=said.append)
    assert isinstance(found, dict), found
    lab.assert_same(found, lab.run(program, "arrays"))
    assert "on 2 workers" in "".join(said)


def test_a_fault_gives_the_same_message(lab, address):
    program = lab.compiled("output y = sum(1 / member.start over members)")
    assert "division by zero" in (found := lab.run(program, "auto", cluster=address))
    assert found == lab.run(program, "auto")


def test_a_task_holds_only_its_own_members_and_no_words(lab, address, monkeypatch):
    tasks, packed = [], cluster.packed
    monkeypatch.setattr(cluster, "packed", lambda *args: tasks.append(packed(*args)) or tasks[-1])
    text = "members { secret: number }\noutput hidden = sum(member.secret over members)"
    found = lab.run(lab.compiled(text, {"secret": np.arange(80_000)}), "native", cluster=address)
    assert found["hidden"] == 80_000 * 79_999 / 2
    assert max(map(len, tasks)) < 8 * 80_000 / 4
    assert not any(word in task for task in tasks for word in (b"secret", b"hidden", b"lab.plan"))


def test_the_total_is_the_same_when_a_worker_dies_mid_run(lab, tmp_path, monkeypatch):
    program = lab.compiled(PLAN.replace("output each", "each"), lab.members(3000))
    with scheduler(0) as address, distributed.Client(address, set_as_default=False) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        command += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--nthreads", "1"]
        workers = [subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]

        def end_one(*arguments, result=cluster.Cluster._result):
            done = result(*arguments)
            if workers[0].poll() is None:
                workers[0].kill()
                workers[0].wait()
            return done

        monkeypatch.setattr(cluster.Cluster, "_result", end_one)
        try:
            client.wait_for_workers(2, timeout=120)
            found = lab.run(program, "native", cluster=address, block_size=64)
            assert [worker.poll() is None for worker in workers] == [False, True]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert isinstance(found, dict), found
    lab.assert_same(found, lab.run(program, "arrays"))


def test_a_local_cluster_starts_runs_and_ends_quietly(tmp_path, command):
    path = tmp_path / "small.plan"
    path.write_text(
        'members { pay: number\ncolumns pay\n"a": 2\n"b": 3 }\noutput y = sum(member.pay over members)'
    )
    arguments = ["run", str(path), "--format", "csv", "--threads", "1"]
    done = subprocess.run(
        [sys.executable, "-m", "nenkin", *arguments, "--cluster", "local"], capture_output=True, text=True
    )
    assert (done.returncode, without_progress(done.stderr)) == (0, "")
    assert done.stdout.splitlines() == command(*arguments).out.splitlines()


@pytest.mark.parametrize(("scheme", "listening"), [("tcp", False), ("tcp", True), ("bogus", False)])
def test_an_unreachable_scheduler_is_an_error(lab, golden, monkeypatch, scheme, listening):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as held:  # The port is held, and nothing ever answers on it.
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        address = f"{scheme}://127.0.0.1:{held.getsockname()[1]}"
        golden("N611", lab.run(lab.compiled("x = 1"), "auto", cluster=address).replace(address, "ADDRESS"))


def test_a_cluster_with_no_workers_is_an_error(lab, golden, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.5)
    with scheduler(0) as address:
        found = lab.run(lab.compiled("output y = member.pay"), "auto", cluster=address)
    golden("N612", found.replace(address, "ADDRESS"))


def test_a_worker_with_another_version_is_refused(lab, address, golden, monkeypatch):
    versions = iter(["the sender's"])
    monkeypatch.setattr(cluster, "version", lambda: next(versions, "the worker's"))
    golden("N613", lab.run(lab.compiled("output y = member.pay"), "auto", cluster=address))


def test_without_dask_the_message_says_what_to_install(lab, golden, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    golden("N610", lab.run(lab.compiled("x = 1"), "auto", cluster="local"))
