"""Decides a claim in a process of its own, which is the only way to stop sympy on time."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from multiprocessing.connection import Connection

from attrs import evolve

from ..diagnostics import Diagnostic, NenkinError, PlanError
from ..graph.claims import Claim
from ..graph.traversal import deep_recursion
from .deciding import Decider
from .scopes import first_verdict
from .verdicts import Verdict

_WRITING_SECONDS = 2.0  # For the simplified result, once the verdict is known.


def decide(claim: Claim, time_limit: float) -> Verdict:
    """Raises `PlanError` if the assumptions contradict each other."""
    context = multiprocessing.get_context(
        "fork" if "fork" in multiprocessing.get_all_start_methods() else "spawn"
    )
    receiver, sender = context.Pipe(duplex=False)
    worker = context.Process(target=_work, args=(claim, sender, time_limit))
    verdict, start = first_verdict(claim), time.monotonic()
    end = start + time_limit
    worker.start()
    try:
        sender.close()
        while receiver.poll(min(max(end - time.monotonic(), 0), 86_400)):
            message = receiver.recv()
            if message is None:
                break
            if isinstance(message, Diagnostic):
                raise PlanError(message)
            verdict = message
            if verdict.status != "undecided":
                end = min(end, time.monotonic() + _WRITING_SECONDS)
    except EOFError:
        if verdict.status == "undecided":
            verdict = evolve(verdict, reason="the prover stopped, perhaps for lack of memory")
    finally:
        worker.kill()
        worker.join()
        receiver.close()
    return evolve(verdict, seconds=round(time.monotonic() - start, 3))


def _work(claim: Claim, sender: Connection, time_limit: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.set_int_max_str_digits(0)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if hasattr(signal, "alarm"):  # The thread cannot run during one long step of arithmetic.
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(int(min(time_limit, 10**8)) + 2)
    try:
        with deep_recursion():
            Decider(claim, sender.send).run()
    except NenkinError as error:
        sender.send(error.diagnostics[0])
    except MemoryError:
        return
    sender.send(None)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
