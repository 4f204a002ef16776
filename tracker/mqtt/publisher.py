"""All that the service needs of MQTT, behind one object."""

import math
import os
import threading
import time
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

from hal.interfaces import Clock
from hal.sensors.mqtt import MqttSensorSettings
from tracker.config import Config
from tracker.control.events import Emit, Event
from tracker.loop import Outlets
from tracker.mqtt.announce import announce
from tracker.mqtt.payloads import encode
from tracker.mqtt.remote import Remote, Submit
from tracker.mqtt.security import Security
from tracker.mqtt.session import Message, Outbox
from tracker.mqtt.subscriptions import Callback, Listener, Subscriptions, check_filter
from tracker.mqtt.topics import Topics
from tracker.mqtt.uplink import Uplink
from tracker.parts.part import Parts
from tracker.parts.supervisor import Fail, Supervisor
from tracker.spool.backlog import TELEMETRY, PreviousRun
from tracker.spool.sequence import Sequence
from tracker.spool.spool import Spool
from tracker.status import Record
from tracker.storage.database import StateFile

_SUMMARY_RECORD = "mqtt_summary"
_EXTRA_MESSAGES_A_DAY = 200  # Events, and the records that a change of mode adds.
_MAX_SPOOLED = 4_000_000
_MAX_RECORDS_PER_S = 100  # Far more than any run can make.


class _Telemetry(NamedTuple):
    """The spool, with the source of its record numbers."""

    sequence: Sequence
    spool: Spool | None
    """None with MQTT disabled."""


class Publisher:
    """The link and the spool, each a part that can fail without the other.

    Making one only checks the password and certificates, unless it is to `keep_going`. Then
    `open`, `start` and `close`.
    """

    def __init__(
        self,
        config: Config,
        clock: Clock,
        emit: Emit,
        parts: Parts | None = None,
        *,
        keep_going: bool = False,
    ) -> None:
        if config.mqtt.enabled and not keep_going:
            Security(config.mqtt)
        self._config = config
        self._clock = clock
        self._emit = emit
        self._parts = parts or Parts(clock, emit)
        self._topics = Topics(config.mqtt.prefix, config.id)
        self._sensors: list[tuple[str, Listener]] = []
        self._outbox = Outbox()
        self._link = Supervisor(self._parts["mqtt"], clock, self._open_link)
        self._telemetry = Supervisor(self._parts["telemetry"], clock, self._open_telemetry)
        self._seq, self._numbered_by = 0, self._telemetry.running

    def subscribe(self, topic: str, callback: Callback) -> None:
        """Call `callback(payload, retained)` for each matching message, one call at a time."""
        check_filter(topic)
        lock = threading.Lock()  # The wind comes on two threads.

        def listener(_: str, payload: bytes, retained: bool) -> None:
            with lock:
                callback(payload, retained)

        self._sensors.append((topic, listener))
        self._link.use(lambda link: link.subscriptions.add(topic, listener))

    def open(self, store: StateFile) -> Outlets:
        """Take up where the last run left off."""
        self._store = store
        self._telemetry.start()
        if not self._config.mqtt.enabled:
            return Outlets(self._next_seq, lambda _: None, lambda _: None)
        if (summary := store.load(_SUMMARY_RECORD, str)) is not None:
            self._outbox.summary = summary.encode()
        return Outlets(self._next_seq, self._put_record, self._put_event, self._put_summary)

    def start(self, submit: Submit) -> None:
        """Connect in the background."""
        self._submit = submit if self._config.mqtt.commands else None
        if self._config.mqtt.enabled:
            self._link.start()

    def health(self) -> Record:
        """How the link and the spool are doing. Safe from any thread."""
        link, spool = self._link.running, self._outbox.spool
        problems = [(link or self._parts["mqtt"]).problem, spool.problem if spool else None]
        return {
            "enabled": self._config.mqtt.enabled,
            "connected": bool(link and link.connected),
            "problem": "; ".join(filter(None, problems)) or None,
            "spooled": spool.spooled if spool else 0,
            "dropped": spool.dropped if spool else 0,
        }

    def close(self) -> None:
        """Say goodbye, within a few seconds. The store is still open."""
        self._link.close()
        self._telemetry.close()

    def _open_link(self, stack: ExitStack, fail: Fail) -> Uplink:
        config, topics = self._config, self._topics
        subscriptions, on_wind = (Subscriptions(self._parts["mqtt_message"]) for _ in range(2))
        wind = config.sensors.get("wind")
        for topic, listener in self._sensors:
            subscriptions.add(topic, listener)
            if isinstance(wind, MqttSensorSettings) and topic == wind.topic:
                on_wind.add(topic, listener)
        announce(config, topics, subscriptions, self._outbox, self._store)
        remote = Remote(self._submit, partial(self._send_once, topics.result))
        subscriptions.add(
            topics.command, lambda _, *message: remote.receive(*message), keep_retain_flag=True
        )
        link = Uplink(config.mqtt, topics, subscriptions, on_wind, self._outbox, remote.tend)
        stack.callback(link.close)
        link.start(fail)
        return link

    def _open_telemetry(self, stack: ExitStack, fail: Fail) -> _Telemetry:
        config, settings, spool = self._config, self._config.mqtt, None
        if settings.enabled:
            per_day = 86_400 / settings.interval_s + _EXTRA_MESSAGES_A_DAY
            capacity = min(math.ceil(settings.spool_days * per_day), _MAX_SPOOLED)
            directory = config.state_directory() / f"{config.id}.spool"
            self._outbox.spool = spool = Spool(directory, capacity, self._tell, self._wake, fail)
            stack.callback(spool.close)
            stack.callback(setattr, self._outbox, "spool", None)
        previous_run = spool.previous_run if spool else PreviousRun()
        sequence = _resume_sequence(
            self._store, previous_run, spool_works=not (spool and spool.problem)
        )
        stack.callback(sequence.close)
        return _Telemetry(sequence, spool)

    def _next_seq(self) -> int:
        """With telemetry off, the last number again: such a record is never published."""
        self._numbered_by = None
        self._telemetry.use(self._take_number)
        return self._seq

    def _take_number(self, telemetry: _Telemetry) -> None:
        self._seq, self._numbered_by = telemetry.sequence.take(), telemetry

    def _put_record(self, record: Record) -> None:
        if self._numbered_by is self._telemetry.running:
            self._spool(TELEMETRY, encode(record))

    def _put_event(self, event: Record) -> None:
        payload = encode({**event, "id": os.urandom(8).hex()})
        if not self._spool("event", payload):  # The owner must still hear, not least of this.
            self._send_once(self._topics.under("event"), payload)

    def _put_summary(self, summary: Record) -> None:
        payload = encode(summary)
        self._spool("summary", payload)
        self._outbox.summary = payload
        self._store.save(_SUMMARY_RECORD, payload.decode())

    def _spool(self, topic: str, payload: bytes) -> bool:
        """Whether the spool has taken the message."""

        def put(telemetry: _Telemetry) -> bool:
            if telemetry.spool:
                telemetry.spool.put(topic, payload)
            return True

        return bool(self._telemetry.use(put))

    def _send_once(self, topic: str, payload: bytes) -> None:
        self._outbox.live.append(Message(topic, payload))
        self._wake()

    def _wake(self) -> None:
        self._link.use(Uplink.wake)

    def _tell(self, event: Event) -> None:
        self._emit(event)
        self._clock.wake()


def _resume_sequence(store: StateFile, previous_run: PreviousRun, *, spool_works: bool) -> Sequence:
    """Go on exactly if the spool saw every number; else skip all that can have been used."""
    if (
        spool_works
        and previous_run.complete
        and not (previous_run.seq is None and store.was_damaged)
    ):
        return Sequence(store, resume=None if previous_run.seq is None else previous_run.seq + 1)
    # The state file's reservation is not enough if the disk had stopped taking writes, but the
    # time gives a number that no earlier run can have reached.
    return Sequence(store, max(int(time.time() * _MAX_RECORDS_PER_S), (previous_run.seq or 0) + 1))
