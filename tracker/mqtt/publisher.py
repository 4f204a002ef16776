"""All that the service needs of MQTT, behind one object."""

from collections.abc import Callable

from hal.interfaces import Clock
from tracker.config import Config
from tracker.control.commands import Command
from tracker.control.events import Emit
from tracker.loop import Outlets, Reply
from tracker.mqtt.link import Link
from tracker.status import Record
from tracker.storage.database import StateFile
from tracker.storage.sequence import Sequence


class Publisher:
    """Making one touches no disk or network. Then `open`, `start` and, at the end, `close`."""

    def __init__(self, config: Config, clock: Clock, emit: Emit) -> None:
        self._link = Link(config.mqtt, config.id)
        self.subscribe = self._link.subscribe
        self._clock = clock
        self._sequence: Sequence | None = None

    def open(self, store: StateFile) -> Outlets:
        """Take up where the last run left off."""
        # With the old numbers lost, the time gives one that no earlier run can have reached.
        least = int(self._clock.utc_s() * 100) if store.was_damaged else 1
        self._sequence = Sequence(store, least)
        return Outlets(self._sequence.take, self._link.publish_status, self._link.publish_event)

    def start(self, submit: Callable[[Command, Reply], None]) -> None:
        """Connect in the background."""
        self._link.start()

    def health(self) -> Record:
        """`connected`, and `problem` in words (or None). Safe from any thread."""
        return {"connected": self._link.connected, "problem": None}

    def close(self) -> None:
        """Say goodbye, within a few seconds. The store is still open."""
        if self._sequence:
            self._sequence.close()
        self._link.close()
