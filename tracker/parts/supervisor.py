"""Parts that hold threads, sockets or files, and so must be closed and opened again to retry."""

import math
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Generic, TypeVar

from hal.interfaces import Clock, Task
from tracker.parts.part import Part

T = TypeVar("T")
R = TypeVar("R")

Fail = Callable[[BaseException], None]

_CLOSE_S = 3.0  # As long as the slowest part may take to close.


def start_thread(name: str, work: Callable[[], None], fail: Fail) -> threading.Thread:
    """Start a thread that cannot die unseen."""

    def run() -> None:
        try:
            work()
        except BaseException as error:
            fail(error)

    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    return thread


class Supervisor(Generic[T]):
    """The owner of one such part. Only `start` and `close` wait: a retry has a task of its own.

    `open_part` puts on the stack whatever has to be closed, and gives `fail` to its threads.
    """

    def __init__(self, part: Part, clock: Clock, open_part: Callable[[ExitStack, Fail], T]) -> None:
        self._part = part
        self._clock = clock
        self._open_part = open_part
        self._opened: T | None = None
        self._broken = self._closed = False
        self._stack = ExitStack()
        self._task: Task | None = None
        self._lock = threading.Lock()

    @property
    def running(self) -> T | None:
        """What was opened, unless it has failed since."""
        return None if self._broken else self._opened

    def start(self) -> None:
        """Open it now, and again after every failure."""
        self._tend()
        self._task = self._clock.spawn(f"{self._part.name} supervisor", self._tend)
        self._task.wake()  # For a failure that came before there was a task to wake.

    def use(self, work: Callable[[T], R]) -> R | None:
        """The result of the work; None if the part is off, or fails at it. Safe from any thread."""
        if (running := self.running) is None:
            return None
        try:
            return work(running)
        except Exception as error:
            self._fail(error)
            return None

    def close(self) -> None:
        self._closed = True
        if self._task:
            self._task.close()
        if self._lock.acquire(timeout=_CLOSE_S):  # A retry may hang on the disk.
            self._release()
            self._lock.release()

    def _fail(self, error: BaseException) -> None:
        # In this order, so that the task never finds it broken and yet not resting.
        self._part.fail(error)
        self._broken = True
        if self._task:
            self._task.wake()

    def _tend(self) -> float:
        part = self._part
        with self._lock:
            if self.running is None:
                self._release()
                if not (part.is_resting or self._closed):
                    self._open()
            if self.running is None:
                return part.retry_at_s - self._clock.monotonic_s() if part.problem else math.inf
            part.succeed()
            return part.proven_at_s - self._clock.monotonic_s() if part.problem else math.inf

    def _open(self) -> None:
        self._opened, self._broken = None, False
        try:
            self._opened = self._open_part(self._stack, self._fail)
        except Exception as error:
            self._fail(error)
            self._release()

    def _release(self) -> None:
        try:
            self._stack.close()
        except Exception as error:
            self._part.fail(error)
