"""Spreads the shares of each pass over threads or a cluster, and joins them in a fixed order."""

import math
import os
import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import repeat

import numpy as np

from ...diagnostics import Diagnostic, RunError, how_many
from ...progress import stage
from ..array_program.schedule import Batch, Schedule
from ..array_program.terms import Dim
from ..array_program.totals import Total
from ..codes import Running
from .arrays import costs
from .arrays.blocks import Pass, Subtotal, Work
from .arrays.interpreter import Halt, Interpreter, OpenWindows, Options, Values
from .arrays.kernels import Array
from .choosing import Chooser, Machines

_LISTEN_SECONDS = 0.05
_ENOUGH_SHARES = 8  # With fewer, it is the pass inside that is spread.


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Passes:
    def __init__(self, options: Options, machines: Machines) -> None:
        self._options, self._machines, self._chooser = options, machines, Chooser(options, machines)
        self._cluster = None
        if options.cluster:
            from .cluster.workers import connect

            self._cluster = connect(options.cluster, options.threads or cores())
        self._places: dict[Batch, str] = {}  # Where each pass that has not been reported yet ran.
        self._made = self._native = False

    def run(self, schedule: Schedule, values: Values) -> None:
        self._chooser = Chooser(self._options, self._machines)
        Interpreter(self._outermost).run(schedule, values, {})

    def finish(self) -> None:
        if self._options.engine == "native" and not self._native:
            message = "the native engine has nothing to run: no result here varies by member or by scenario"
            if self._made:
                message = "the native engine has nothing to run: a vector of lanes would take too much memory"
            raise RunError(Diagnostic(Running.NOTHING_NATIVE, message, hint="leave out `--engine native`"))
        if self._options.report and not self._made:
            self._options.report("everything ran on numpy: no result varies by member or by scenario")

    def shares(self, run: Pass, shares: Sequence[range]) -> list[list[Subtotal]]:
        """A worker's part of a pass."""
        return list(map(self._work(run).run, shares, repeat(self._serial(Halt()))))

    def _outermost(self, batch: Batch, values: Values, windows: OpenWindows) -> list[Array]:
        began, run = time.perf_counter(), Pass(batch, values, windows)
        results = self._joined(run, None)
        self._made = True
        if self._options.report:
            self._report(batch, run, f", {time.perf_counter() - began:.2f} s", "")
        self._places.clear()
        return results

    def _report(self, batch: Batch, run: Pass, taken: str, indent: str) -> None:
        assert self._options.report
        choice, count = self._chooser.choice(batch, run), run.length(batch.dim)
        what = f"{how_many(count, batch.dim.kind)} ({_purpose(batch)})"
        self._options.report(
            f"{indent}{what}: {choice.how}{self._places.get(batch, '')}{taken}; {choice.why}"
        )
        for inner in batch.inner:
            self._report(inner, run, "", f"{indent}  ")

    def _work(self, run: Pass) -> Work:
        work = self._chooser.work(run)
        self._native |= self._chooser.choice(run.batch, run).native
        return work

    def _serial(self, halt: Halt) -> Interpreter:
        return Interpreter(
            lambda batch, values, windows: self._joined(Pass(batch, values, windows), halt), halt
        )

    def _joined(self, run: Pass, halt: Halt | None) -> list[Array]:
        """With a `halt`, this is already one of several threads."""
        terms, whole = run.batch.terms, run.whole

        def length(dim: Dim) -> int:
            return len(whole) if dim is run.batch.dim else run.length(dim)

        spans = [term.dims + term.listed for term in terms]
        shapes = [[length(dim) for dim in dims] for dims in spans]
        largest = max(spans, key=lambda dims: costs.cells(dims, length))
        costs.refuse_cells(largest, length)
        costs.refuse_bytes(8 * sum(map(math.prod, shapes)), largest, length)
        joined: list[Subtotal] = [
            Total(term.data[0]) if term.op == "reduce" else np.empty(shape)
            for term, shape in zip(terms, shapes, strict=True)
        ]
        with stage(f"{run.batch.dim.kind}s", len(whole)) as progress:
            for share, parts in self._spread(run, halt):
                for into, part in zip(joined, parts, strict=True):
                    if isinstance(into, Total):
                        into.merge(part)
                    else:
                        into[..., share.start - whole.start : share.stop - whole.start] = part
                progress.done += len(share)
        return [
            np.broadcast_to(each.result(), shape) if isinstance(each, Total) else each
            for each, shape in zip(joined, shapes, strict=True)
        ]

    def _spread(self, run: Pass, halt: Halt | None) -> Iterator[tuple[range, list[Subtotal]]]:
        batch, whole, work = run.batch, run.whole, self._work(run)
        shares = [whole[at : at + work.share] for at in range(0, len(whole), work.share)]
        threads = min(self._options.threads or cores(), len(shares), costs.MOST_BYTES // max(work.held, 1))
        results: Iterator[list[Subtotal]]
        if halt:
            results = map(work.run, shares, repeat(self._serial(halt)))
        elif batch.inner and len(shares) < _ENOUGH_SHARES:
            spreading = Interpreter(lambda *inner: self._joined(Pass(*inner), None))
            results = map(work.run, shares, repeat(spreading))
        elif self._cluster and not _finds_ends(batch):
            results = self._on_cluster(run, shares)
        elif work.threaded and (threads > 1 or self._chooser.choice(batch, run).native):
            self._places[batch] = f" on {threads} threads" if threads > 1 else ""
            results = self._on_threads(work, shares, max(threads, 1))
        else:
            results = map(work.run, shares, repeat(self._serial(Halt())))
        return zip(shares, results, strict=True)

    def _on_threads(self, work: Work, shares: list[range], threads: int) -> Iterator[list[Subtotal]]:
        """This thread only waits, so it hears Ctrl-C at once."""
        from concurrent.futures import Future, ThreadPoolExecutor, wait

        def run(share: range) -> list[Subtotal]:
            with np.errstate(all="ignore"):
                return work.run(share, interpreter)

        def first() -> list[Subtotal]:
            # polars has the system restart a wait after a signal, so one long wait would not hear it.
            while not waiting[0].done():
                wait([waiting[0]], _LISTEN_SECONDS)
            return waiting.popleft().result()

        interpreter = self._serial(Halt())
        waiting: deque[Future[list[Subtotal]]] = deque()
        pool = ThreadPoolExecutor(threads, "nenkin")
        try:
            for share in shares:
                waiting.append(pool.submit(run, share))
                if len(waiting) > 2 * threads:
                    yield first()
            while waiting:
                yield first()
        finally:
            interpreter.halt.flag[0] = 1
            pool.shutdown(cancel_futures=True)

    def _on_cluster(self, run: Pass, shares: list[range]) -> Iterator[list[Subtotal]]:
        assert self._cluster
        self._places[run.batch] = f" on {self._cluster.described()}"
        native = self._chooser.has_native(run.batch)
        self._native |= native
        options = Options("native" if native else "numpy", 1, block_size=self._options.block_size)
        return self._cluster.run(run, shares, options, _as_a_worker)


def _as_a_worker(run: Pass, shares: Sequence[range], options: Options) -> list[list[Subtotal]]:
    return Passes(options, Machines()).shares(run, shares)


def _finds_ends(batch: Batch) -> bool:
    return all(term.data[0] in ("least", "most") for term in batch.terms)


def _purpose(batch: Batch) -> str:
    kinds = Counter(term.data[0] for term in batch.terms)
    ends, listed = kinds["least"] + kinds["most"], kinds["collect"]
    counts = {"total": len(batch.terms) - ends - listed, "listed value": listed, "horizon": ends}
    return ", ".join(how_many(count, noun) for noun, count in counts.items() if count)
