"""Decides each claim in a process of its own, which is the only way to stop sympy on time.

Every limit counts the processor's time in that process, so that other work on the machine takes none of it.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from multiprocessing.connection import Connection, wait
from typing import Any

from attrs import evolve
from z3 import Z3Exception

from ..diagnostics import Diagnostic, NenkinError
from ..graph.claims import Claim
from ..graph.traversal import deep_recursion
from ..progress import stage
from .deciding import Decider
from .scopes import first_verdict
from .verdicts import Verdict

_WRITING_SECONDS = 2.0  # For the simplified result, once the verdict is known.
_HAS_TIMER = hasattr(signal, "setitimer")
_MOST_WAIT = 50 if _HAS_TIMER else 1  # Times the limit, by the clock, for a process that gets nowhere.


class _Job:
    def __init__(self, claim: Claim, time_limit: float, writing: float) -> None:
        self._writing = writing
        method: Any = multiprocessing.get_context("fork" if hasattr(os, "fork") else "spawn")
        self.receiver, sender = method.Pipe(duplex=False)
        self.outcome: Verdict | Diagnostic = first_verdict(claim)
        self._start = time.monotonic()
        self.end = self._start + _MOST_WAIT * time_limit
        self._worker = method.Process(target=_work, args=(claim, sender, time_limit))
        self._worker.start()
        sender.close()

    def is_over(self) -> bool:
        try:
            while self.receiver.poll():
                if (message := self.receiver.recv()) is None:
                    return True
                self.outcome = message
                if isinstance(message, Verdict) and message.status != "undecided":
                    self.end = min(self.end, time.monotonic() + self._writing)
        except (EOFError, OSError):
            self._worker.join(1)
            is_early = not (_HAS_TIMER and self._worker.exitcode == -signal.SIGPROF)
            if is_early and isinstance(self.outcome, Verdict) and self.outcome.status == "undecided":
                self.outcome = evolve(self.outcome, reason="the prover stopped before it had an answer")
            return True
        return time.monotonic() >= self.end

    def stop(self) -> Verdict | Diagnostic:
        self._worker.kill()
        self._worker.join()
        self.receiver.close()
        seconds = round(time.monotonic() - self._start, 3)
        return evolve(self.outcome, seconds=seconds) if isinstance(self.outcome, Verdict) else self.outcome


def decide(
    claims: Sequence[Claim], time_limit: float, workers: int, *, with_results: bool = True
) -> list[Verdict | Diagnostic]:
    """A claim whose assumptions contradict each other gets a diagnostic in place of a verdict."""
    waiting = list(reversed(claims))
    done: dict[Claim, Verdict | Diagnostic] = {}
    running: dict[Claim, _Job] = {}
    try:
        with stage(f"proofs of at most {time_limit:g} s", len(claims)) as progress:
            while waiting or running:
                progress.done = len(done)
                while waiting and len(running) < workers:
                    claim = waiting.pop()
                    running[claim] = _Job(claim, time_limit, _WRITING_SECONDS if with_results else 0)
                soonest = min(job.end for job in running.values()) - time.monotonic()
                wait([job.receiver for job in running.values()], min(max(soonest, 0), 60))
                for claim in [claim for claim, job in running.items() if job.is_over()]:
                    done[claim] = running.pop(claim).stop()
    finally:
        for job in running.values():
            job.stop()
    return [done[claim] for claim in claims]


def _work(claim: Claim, sender: Connection, time_limit: float) -> None:
    gc.freeze()  # So that collecting garbage does not copy the parent's memory.
    gc.set_threshold(200_000)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.set_int_max_str_digits(0)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if _HAS_TIMER:  # It ends the process even during one long step of arithmetic.
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_PROF, min(max(time_limit, 1e-6), 10**8))
    try:
        with deep_recursion():
            Decider(claim, sender.send).run()
    except NenkinError as error:
        sender.send(error.diagnostics[0])
    except (ArithmeticError, MemoryError, RecursionError, Z3Exception):
        return
    sender.send(None)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
