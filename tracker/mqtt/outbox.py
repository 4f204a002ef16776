"""Messages that wait for the broker."""

import threading
from collections import deque


class Outbox:
    """A queue between threads that drops its oldest payload when full."""

    def __init__(self, capacity: int) -> None:
        self._payloads: deque[bytes] = deque(maxlen=capacity)
        self._dropped = 0
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._payloads)

    def put(self, payload: bytes) -> None:
        """Add a payload at the end."""
        with self._lock:
            if len(self._payloads) == self._payloads.maxlen:
                self._dropped += 1
            self._payloads.append(payload)

    def take(self) -> bytes | None:
        """Remove the oldest payload, if there is one."""
        with self._lock:
            return self._payloads.popleft() if self._payloads else None

    def take_dropped(self) -> int:
        """How many payloads were dropped since the last call."""
        with self._lock:
            dropped, self._dropped = self._dropped, 0
        return dropped
