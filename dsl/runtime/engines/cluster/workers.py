"""Runs a pass on Dask workers. Each task carries all that it needs, so a lost one is just run again."""

import asyncio
import atexit
import contextlib
import logging
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ....cache import source_digest
from ....diagnostics import Code, Diagnostic, RunError, how_many
from ....graph.traversal import deep_recursion
from ...codes import Running
from ..arrays.blocks import Pass, Subtotal
from ..arrays.interpreter import Options
from .packing import packed, unpacked

CONNECT_SECONDS = 3.0
PATIENCE_SECONDS = 20.0  # How long a cluster may have no workers.
_TASKS_FOR_A_THREAD = 4
_MOST_SHARES_IN_A_TASK = 16
_POLL_SECONDS = 0.5
# Ctrl-C reaches a local cluster's workers too. This process ends them, without a traceback from each.
_DEAF = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"

Done = list[list[Subtotal]]  # Each share's parts.
Worker = Callable[[Pass, Sequence[range], Options], Done]
_connected: dict[tuple[str, int], "Cluster"] = {}


def connect(address: str, cores: int) -> "Cluster":
    """One connection serves every run of a process."""
    key = address, cores if address == "local" else 0
    if key not in _connected or not _connected[key].is_open:
        _connected[key] = Cluster(address, cores)
    return _connected[key]


@atexit.register
def disconnect() -> None:
    while _connected:
        _connected.popitem()[1].close()


class Cluster:
    def __init__(self, address: str, cores: int) -> None:
        try:
            import distributed
        except ImportError:
            raise _error(
                Running.NO_DASK, "`--cluster` needs Dask", 'install it: pip install ".[cluster]"'
            ) from None
        self._address, self._own = address, None
        self._dask: Any = distributed
        # A lost scheduler is reported here, in place of the client's tracebacks.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            if address == "local":
                self._own = self._dask.LocalCluster(
                    n_workers=cores,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    worker_dashboard_address=None,
                    scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                    silence_logs=logging.CRITICAL,
                    preload=[_DEAF],
                )
            else:
                with ThreadPoolExecutor(1) as pool:  # A notebook's own thread already has an event loop.
                    pool.submit(asyncio.run, asyncio.wait_for(self._greet(), CONNECT_SECONDS)).result()
            self._client = self._dask.Client(
                self._own or address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except Exception as error:  # Whatever is at the address can answer in any way.
            raise self._unreachable(error) from None
        # Dask has its own exit handlers, and this must run before them.
        atexit.unregister(disconnect)
        atexit.register(disconnect)

    async def _greet(self) -> None:
        """Dask's client would wait for ever on a port that is open but is not a scheduler's."""
        security = self._dask.Security().get_connection_args("client")
        comm = await self._dask.comm.connect(self._address, CONNECT_SECONDS, **security)
        try:
            await comm.write({"op": "identity", "reply": True})
            if "workers" not in await comm.read():
                raise OSError("this is not a scheduler")
        finally:
            comm.abort()

    @property
    def is_open(self) -> bool:
        return bool(self._client.status == "running")

    def close(self) -> None:
        for each in filter(None, [self._client, self._own]):
            with contextlib.suppress(OSError, RuntimeError):
                each.close()

    def described(self) -> str:
        count = len(self._threads())
        place = "a local cluster" if self._own else f"the cluster at {self._address}"
        return f"{how_many(count, 'worker')} of {place}"

    def run(
        self, run: Pass, shares: Sequence[range], options: Options, worker: Worker
    ) -> Iterator[list[Subtotal]]:
        """In the order of the shares. Only a few tasks are out at once, which bounds the memory."""
        threads = sum(self._threads())
        size = min(max(len(shares) // (threads * _TASKS_FOR_A_THREAD), 1), _MOST_SHARES_IN_A_TASK)
        waiting: deque[Any] = deque()
        try:
            for at in range(0, len(shares), size):
                task = packed(run, shares[at : at + size], options)
                with _no_warning_of_size():
                    waiting.append(self._client.submit(work, task, version(), worker, pure=False))
                if len(waiting) > 2 * threads:
                    yield from self._result(waiting.popleft())
            while waiting:
                yield from self._result(waiting.popleft())
        finally:
            for future in waiting:
                future.release()

    def _threads(self) -> list[int]:
        """Of each worker. It waits for the first, and for one that is starting again."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                if not self.is_open:
                    raise OSError("the connection was lost")
                if threads := list(self._client.nthreads(callback_timeout=PATIENCE_SECONDS).values()):
                    return threads
            except (OSError, RuntimeError) as error:
                raise self._unreachable(error) from None
            if time.monotonic() > deadline:
                message = (
                    f"the cluster at {self._address} has had no workers for {PATIENCE_SECONDS:g} seconds"
                )
                raise _error(Running.NO_WORKERS, message, f"start one: dask worker {self._address}")
            time.sleep(_POLL_SECONDS / 5)

    def _result(self, future: Any) -> Done:
        while True:
            try:
                done: Done = future.result(_POLL_SECONDS)
                return done
            except RunError:
                raise
            except Exception as error:  # A worker can fail in any way.
                self._threads()
                if not isinstance(error, TimeoutError):
                    message = (
                        f"a worker failed: {type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
                    )
                    hint = "each worker needs this version of nenkin, and memory for one block"
                    raise _error(Running.WORKER_FAILED, message, hint) from None

    def _unreachable(self, error: Exception) -> RunError:
        if self._address == "local":
            hint = 'in a script, put the run under `if __name__ == "__main__":`'
            return _error(Running.NO_SCHEDULER, f"a local cluster could not run: {error}", hint)
        hint = "give the address that `dask scheduler` prints, as tcp://HOST:8786, or `local` to start one"
        return _error(Running.NO_SCHEDULER, f"no Dask scheduler answers at {self._address}", hint)


def work(task: bytes, sender: str, worker: Worker) -> Done:
    """What a worker runs."""
    if sender != version():
        message = "a worker has another version of nenkin, which might give other numbers"
        raise _error(Running.WORKER_FAILED, message, "install this version on every worker")
    with deep_recursion(), np.errstate(all="ignore"):
        return worker(*unpacked(task))


def version() -> str:
    return source_digest("runtime") + source_digest("graph")


@contextlib.contextmanager
def _no_warning_of_size() -> Iterator[None]:
    # Dask suggests scattering large data, but scattered data is lost with its worker.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        yield


def _error(code: Code, message: str, hint: str) -> RunError:
    return RunError(Diagnostic(code, message, hint=hint))
