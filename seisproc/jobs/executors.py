"""Where tasks run: in this process, in local workers, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from seisproc.errors import ResourceError

Value = TypeVar("Value")


@dataclass(frozen=True)
class Pool:
    """An executor, or None for this process, and a way to ask how many tasks it runs at once."""

    executor: futures.Executor | None = None
    width: Callable[[], int] = lambda: 1
    # What the executor raises when a task's worker dies.
    lost: tuple[type[BaseException], ...] = (futures.BrokenExecutor,)

    def map(
        self, function: Callable[..., Value], arguments: Iterable[tuple[Any, ...]]
    ) -> Iterator[Value]:
        """Results as they finish. Two tasks a worker are in flight, which bounds the memory."""
        if self.executor is None:
            yield from (function(*each) for each in arguments)
            return
        running: set[futures.Future[Value]] = set()
        try:
            for each in arguments:
                while len(running) >= 2 * self.width():
                    # The timeout notices a cluster that has grown.
                    done, running = futures.wait(running, 5, futures.FIRST_COMPLETED)
                    yield from (future.result() for future in done)
                running.add(self.executor.submit(function, *each))
            yield from (future.result() for future in futures.as_completed(running))
        except self.lost:
            raise ResourceError(
                "a worker was lost, most often for want of memory",
                "Run the same command again to resume, with fewer --workers if it recurs",
            ) from None


@contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    """Worker processes on this machine. They are spawned: a fork after threads can hang."""
    if workers == 1:
        yield Pool()
        return
    context = multiprocessing.get_context("spawn")
    others = set(context.active_children())
    with futures.ProcessPoolExecutor(workers, context, _serve_parent) as executor:
        try:
            yield Pool(executor, lambda: workers)
        except BaseException:
            for process in set(context.active_children()) - others:
                process.kill()
            raise


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
