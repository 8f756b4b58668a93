"""Where tasks run: here, in local workers or on a Dask cluster."""

import itertools
import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from seisproc.errors import ResourceError

Value = TypeVar("Value")
POLL_SECONDS = 5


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
        waiting = iter(arguments)
        running: set[futures.Future[Value]] = set()
        try:
            while True:
                for each in itertools.islice(waiting, max(0, 2 * self.width() - len(running))):
                    running.add(self.executor.submit(function, *each))
                if not running:
                    return
                # The timeout notices a cluster that has grown, or gone.
                done, running = futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED)
                yield from (future.result() for future in done)
        except self.lost:
            raise ResourceError(
                "a worker was lost, most often for want of memory or with its scheduler",
                "Run the same command again to resume, with fewer --workers if it recurs",
            ) from None


@contextmanager
def local_pool(workers: int, prepare: Callable[[], None]) -> Iterator[Pool]:
    """Worker processes on this machine, each of which begins with `prepare`."""
    if workers == 1:
        yield Pool()
        return
    with _Processes(workers) as executor:
        try:
            executor.start(workers, prepare)
            yield Pool(executor, lambda: workers)
        except BaseException:
            for process in executor.processes:
                process.kill()
            raise


class _Processes(futures.ThreadPoolExecutor):
    """Threads that hand their tasks to processes, over a pipe for each.

    The standard process pool shares one pipe, and waits for ever if a worker is killed while it
    writes a result there. A pipe of its own closes when the worker dies.
    """

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self.processes: list[multiprocessing.process.BaseProcess] = []
        self._idle: queue.SimpleQueue[Connection] = queue.SimpleQueue()

    def start(self, workers: int, prepare: Callable[[], None]) -> None:
        context = multiprocessing.get_context("spawn")  # a fork after threads can hang
        resource_tracker.ensure_running()  # or the first start would, and unblock Ctrl-C
        # Workers inherit the mask, which leaves Ctrl-C to us from their first instant.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            for _ in range(workers):
                ours, theirs = context.Pipe()
                with theirs:
                    process = context.Process(target=_serve, args=(theirs, prepare))
                    process.start()
                self.processes.append(process)
                self._idle.put(ours)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def submit(self, function: Any, /, *arguments: Any) -> futures.Future[Any]:  # type: ignore[override]
        return super().submit(self._call, function, arguments)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        super().shutdown(wait, cancel_futures=cancel_futures)
        while not self._idle.empty():
            self._idle.get().close()
        for process in self.processes:
            process.join()

    def _call(self, function: Callable[..., Value], arguments: tuple[Any, ...]) -> Value:
        pipe = self._idle.get()
        try:
            pipe.send((function, arguments))
            result, error = pipe.recv()
        except (EOFError, OSError):
            raise futures.BrokenExecutor from None
        finally:
            self._idle.put(pipe)
        if error:
            raise error
        return result


def _serve(pipe: Connection, prepare: Callable[[], None]) -> None:
    """A worker's life: it does tasks until the pipe closes."""
    threading.Thread(target=_die_with_parent, daemon=True).start()
    prepare()
    with suppress(EOFError, OSError):
        while True:
            function, arguments = pipe.recv()
            pipe.send(_attempt(function, arguments))
    os._exit(0)  # it has written nothing, and unloading its libraries would keep the run waiting


def _attempt(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, Any]:
    try:
        return function(*arguments), None
    except Exception as error:
        return None, error


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
