"""All that the service needs of MQTT, behind one object."""

import math
import os
import time
from functools import partial

from hal.interfaces import Clock
from tracker.config import Config
from tracker.control.events import Emit, Event
from tracker.loop import Outlets
from tracker.mqtt.home_assistant import discovery, discovery_filter
from tracker.mqtt.link import Link
from tracker.mqtt.payloads import encode, info, software_version
from tracker.mqtt.remote import Remote, Submit
from tracker.mqtt.session import Message, Outbox
from tracker.mqtt.subscriptions import Callback
from tracker.mqtt.topics import Topics
from tracker.status import Record
from tracker.storage.backlog import TELEMETRY, Past
from tracker.storage.database import StateFile
from tracker.storage.sequence import Sequence
from tracker.storage.spool import Spool

_SUMMARY_RECORD = "mqtt_summary"
_PREFIXES_RECORD = "discovery_prefixes"
_MAX_PREFIXES = 4
_EXTRA_MESSAGES_A_DAY = 200  # Events, and the records that a change of mode adds.
_MAX_SPOOLED = 4_000_000
_MAX_RECORDS_PER_S = 100  # Far more than any run can make.


class Publisher:
    """Making one only reads the password and certificates. Then `open`, `start` and `close`."""

    def __init__(self, config: Config, clock: Clock, emit: Emit) -> None:
        self._config = config
        self._clock = clock
        self._emit = emit
        self._topics = Topics(config.mqtt.prefix, config.id)
        self._link = Link(config.mqtt, self._topics) if config.mqtt.enabled else None
        self._outbox: Outbox | None = None
        self._sequence: Sequence | None = None

    def subscribe(self, topic: str, callback: Callback) -> None:
        """Call `callback(payload, retained)`, on the link's thread, for each matching message."""
        if self._link:
            self._link.subscriptions.add(topic, lambda _, *message: callback(*message))

    def open(self, store: StateFile) -> Outlets:
        """Take up where the last run left off."""
        if self._link is None:
            self._sequence = _resume_sequence(store, Past(), spool_works=True)
            return Outlets(self._sequence.take, lambda _: None, lambda _: None)
        config, settings = self._config, self._config.mqtt
        per_day = 86_400 / settings.interval_s + _EXTRA_MESSAGES_A_DAY
        capacity = min(math.ceil(settings.spool_days * per_day), _MAX_SPOOLED)
        directory = config.state_directory() / f"{config.id}.spool"
        spool = Spool(directory, capacity, self._tell, self._link.wake)
        self._outbox = outbox = Outbox(spool, {self._topics.info: encode(info(config))})
        if (summary := store.load(_SUMMARY_RECORD, str)) is not None:
            outbox.summary = summary.encode()
        self._announce(self._link, outbox, store)
        self._sequence = _resume_sequence(store, spool.past, spool_works=spool.problem is None)
        return Outlets(
            self._sequence.take,
            lambda record: spool.put(TELEMETRY, encode(record)),
            lambda event: spool.put("event", encode({**event, "id": os.urandom(8).hex()})),
            partial(_summarise, outbox, store),
        )

    def start(self, submit: Submit) -> None:
        """Connect in the background."""
        link, outbox = self._link, self._outbox
        if link is None or outbox is None:
            return

        def answer(payload: bytes) -> None:
            outbox.live.append(Message(self._topics.result, payload))
            link.wake()

        remote = Remote(submit if self._config.mqtt.commands else None, answer)
        link.subscriptions.add(
            self._topics.command,
            lambda _, *message: remote.receive(*message),
            keep_retain_flag=True,
        )
        link.start(outbox, remote.tend)

    def health(self) -> Record:
        """How the link and the spool are doing. Safe from any thread."""
        link, spool = self._link, self._outbox.spool if self._outbox else None
        problems = [part.problem for part in (link, spool) if part]
        return {
            "enabled": link is not None,
            "connected": bool(link and link.connected),
            "problem": "; ".join(filter(None, problems)) or None,
            "spooled": spool.spooled if spool else 0,
            "dropped": spool.dropped if spool else 0,
        }

    def close(self) -> None:
        """Say goodbye, within a few seconds. The store is still open."""
        if self._sequence:
            self._sequence.close()
        if self._link:
            self._link.close()
        if self._outbox:
            self._outbox.spool.close()

    def _tell(self, event: Event) -> None:
        self._emit(event)
        self._clock.wake()

    def _announce(self, link: Link, outbox: Outbox, store: StateFile) -> None:
        """Offer the entities that apply, and remove any other that the broker still holds."""
        settings = self._config.mqtt

        def on_birth(topic: str, payload: bytes, retained: bool) -> None:
            if payload == b"online" and not retained:
                outbox.repeat = True

        def on_entity(topic: str, payload: bytes, retained: bool) -> None:
            if payload and retained and topic not in outbox.standing:
                outbox.live.append(Message(topic, b"", retain=True))

        prefixes = store.load(_PREFIXES_RECORD, list[str]) or []
        if settings.home_assistant:
            outbox.standing |= discovery(self._config, self._topics, software_version())
            link.subscriptions.add(f"{settings.discovery_prefix}/status", on_birth)
            if settings.discovery_prefix not in prefixes:
                prefixes = [*prefixes, settings.discovery_prefix][-_MAX_PREFIXES:]
                store.save(_PREFIXES_RECORD, prefixes)
        for prefix in prefixes:
            link.subscriptions.add(discovery_filter(prefix, self._topics), on_entity)


def _summarise(outbox: Outbox, store: StateFile, summary: Record) -> None:
    payload = encode(summary)
    outbox.spool.put("summary", payload)
    outbox.summary = payload
    store.save(_SUMMARY_RECORD, payload.decode())


def _resume_sequence(store: StateFile, past: Past, *, spool_works: bool) -> Sequence:
    """Go on exactly if the spool saw every number; else skip all that can have been used."""
    if spool_works and past.complete and not (past.seq is None and store.was_damaged):
        return Sequence(store, resume=None if past.seq is None else past.seq + 1)
    # The state file's reservation is not enough if the disk had stopped taking writes, but the
    # time gives a number that no earlier run can have reached.
    return Sequence(store, max(int(time.time() * _MAX_RECORDS_PER_S), (past.seq or 0) + 1))
