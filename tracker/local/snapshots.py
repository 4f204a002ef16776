"""Fresh status records, which only the loop's own thread may take."""

import queue
from collections import deque
from collections.abc import Callable

from tracker.local.server import MAX_CONNECTIONS
from tracker.status import Record


class Snapshots:
    """Other threads `ask`; the loop calls `serve` after each pass."""

    def __init__(self, take: Callable[[], Record], wake: Callable[[], None]) -> None:
        self._take = take
        self._wake = wake
        self._waiting: deque[queue.SimpleQueue[Record]] = deque(maxlen=MAX_CONNECTIONS)

    def ask(self, timeout_s: float) -> Record | None:
        """A record taken after this call began, or None if the loop gave none in time."""
        answer: queue.SimpleQueue[Record] = queue.SimpleQueue()
        self._waiting.append(answer)
        self._wake()
        try:
            return answer.get(timeout=timeout_s)
        except queue.Empty:
            return None

    def serve(self) -> None:
        """Answer all who wait, with one record."""
        if count := len(self._waiting):
            record = self._take()
            for _ in range(count):
                self._waiting.popleft().put(record)
