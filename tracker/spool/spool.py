"""The offline spool. One thread does all its disk I/O; other threads only touch memory."""

import math
import os
import threading
import time
import zlib
from collections import deque
from collections.abc import Callable
from pathlib import Path

from tracker.control.events import Emit, Event
from tracker.parts.supervisor import Fail, start_thread
from tracker.spool.backlog import TELEMETRY, Backlog, Entry

RAM_VARIABLE = "SOLAR_TRACKER_RAM_DIRECTORY"
INTAKE_CAPACITY = 2000
# A power cut may take five minutes of telemetry, of which 10 s are left for a slow card.
SYNC_S = 290.0
_EVENT_SYNC_S = 1.0
_COUNTERS_S = 0.2
_READ_AHEAD = 60
_STALLED_S = 30.0
_CLOSE_S = 3.0


class Spool:
    """A thread-safe queue of messages: in by `put`, read by `waiting`, out by `acknowledge`."""

    def __init__(
        self, directory: Path, capacity: int, emit: Emit, on_ready: Callable[[], None], fail: Fail
    ) -> None:
        self._backlog = Backlog(directory, capacity, emit, _staging_for(directory))
        self.previous_run = self._backlog.previous_run
        self.newest_record: bytes | None = None
        """The last telemetry payload that this run recorded."""
        self._emit = emit
        self._on_ready = on_ready
        self._intake: deque[tuple[str, bytes]] = deque()
        self._waiting: dict[int, Entry] = {}
        self._unacknowledged = self._backlog.count_from(self._backlog.position)
        self._overflowed = 0
        self._delivering = False
        self._warned = False
        self._closing = False
        self._lock = threading.Lock()  # Never held during I/O.
        self._work = threading.Event()
        self._busy_since_s = self._counters_at_s = math.inf
        self._sync_at_s = 0.0 if self._unacknowledged else math.inf  # A crash leaves some in RAM.
        self._thread = start_thread("spool", self._run, fail)

    def put(self, topic: str, payload: bytes) -> None:
        """Have a message recorded. If the disk hangs for long, the oldest are dropped."""
        with self._lock:
            if len(self._intake) >= INTAKE_CAPACITY:
                self._intake.popleft()
                self._overflowed += 1
            else:
                self._unacknowledged += 1
            self._intake.append((topic, payload))
        self._work.set()

    def waiting(self) -> list[Entry]:
        """The oldest few messages that are recorded but not acknowledged, in order."""
        with self._lock:
            return list(self._waiting.values())

    def acknowledge(self, number: int) -> None:
        with self._lock:
            if self._waiting.pop(number, None) is not None:
                self._unacknowledged -= 1
                self._delivering = True
        self._work.set()

    @property
    def spooled(self) -> int:
        """How many messages are still to be delivered."""
        return self._unacknowledged

    @property
    def dropped(self) -> int:
        """How many messages were ever given up."""
        return self._backlog.counters.dropped + self._overflowed

    @property
    def problem(self) -> str | None:
        if time.monotonic() - self._busy_since_s > _STALLED_S:
            return "the spool's disk does not answer"
        return self._backlog.problem

    def close(self) -> None:
        """Record and sync what is left, unless the disk hangs."""
        self._closing = True
        self._work.set()
        self._thread.join(_CLOSE_S)

    def _run(self) -> None:
        while True:
            self._work.clear()
            closing = self._closing  # Read first: all that came before it is in the intake.
            self._busy_since_s = time.monotonic()
            self._exchange()
            if closing and not self._intake:
                self._backlog.close()
                return
            self._write_what_is_due(time.monotonic())
            self._busy_since_s = math.inf
            if not self._intake:
                due_s = min(self._sync_at_s, self._counters_at_s) - time.monotonic()
                self._work.wait(None if due_s == math.inf else max(due_s, 0.0))

    def _exchange(self) -> None:
        """Take the acknowledgements, record one message, and read ahead."""
        backlog, newest = self._backlog, self.newest_record
        with self._lock:
            delivered = next(iter(self._waiting), backlog.position)
            message = self._intake.popleft() if self._intake else None
            backlog.counters.dropped += self._overflowed
            self._overflowed = 0
        dropped = backlog.counters.dropped
        if delivered != backlog.counters.delivered:
            self._counters_at_s = min(self._counters_at_s, time.monotonic() + _COUNTERS_S)
        backlog.acknowledge(delivered)
        if message is not None:
            backlog.append(*message)
            newest = message[1] if message[0] == TELEMETRY else newest
            self._sync_within(SYNC_S if message[0] == TELEMETRY else _EVENT_SYNC_S)
        fresh: list[Entry] = []
        while len(self._waiting) + len(fresh) < _READ_AHEAD and (entry := backlog.read()):
            fresh.append(entry)
        with self._lock:
            self._waiting.update((entry.number, entry) for entry in fresh)
            self.newest_record = newest
        if backlog.counters.dropped != dropped:
            self._forget_dropped()
            self._counters_at_s = time.monotonic()
        if fresh or message or backlog.counters.dropped != dropped:
            self._on_ready()

    def _forget_dropped(self) -> None:
        gone = [entry.number for entry in self.waiting() if not self._backlog.holds(entry.number)]
        unread = self._backlog.count_from(self._backlog.position)
        with self._lock:
            for number in gone:
                self._waiting.pop(number, None)
            self._unacknowledged = len(self._waiting) + unread + len(self._intake)

    def _write_what_is_due(self, now_s: float) -> None:
        self._report_dropped()
        if now_s >= self._counters_at_s:
            self._counters_at_s = math.inf
            self._backlog.write_counters()
            self._sync_within(SYNC_S)
        if not self._backlog.needs_sync:
            self._sync_at_s = math.inf
        if now_s >= self._sync_at_s:
            self._sync_at_s = math.inf
            self._backlog.sync()

    def _sync_within(self, delay_s: float) -> None:
        self._sync_at_s = min(self._sync_at_s, time.monotonic() + delay_s)

    def _report_dropped(self) -> None:
        """Tell when dropping begins, and give the rest of the count once the broker is back."""
        counters = self._backlog.counters
        if self._delivering:
            self._delivering = self._warned = False
        if counters.dropped > counters.reported and not self._warned:
            message = (
                f"The MQTT spool overflowed: its {counters.dropped - counters.reported} oldest "
                f"messages were dropped, {counters.dropped} in all."
            )
            self._emit(Event("spool_dropped", "warning", message))
            counters.reported, self._warned = counters.dropped, True
            self._counters_at_s = time.monotonic()


def _staging_for(directory: Path) -> Path | None:
    """The RAM folder for new messages, since a journalled disk writes some 12 kB an append."""
    if not (ram := os.environ.get(RAM_VARIABLE)):
        return None
    return Path(ram, f"spool-{zlib.crc32(os.fsencode(os.path.realpath(directory))):08x}")
