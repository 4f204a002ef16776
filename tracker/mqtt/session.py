"""What is sent on one connection, and in which order."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from tracker.mqtt.connection import Connection
from tracker.mqtt.topics import Topics
from tracker.spool.spool import Spool

REPLAY_PER_S = 500.0
_REPLAY_BURST_S = 0.04
_REFUSED_RETRY_S = 5.0
_REPEAT_GAP_S = 1.0
_MAX_LIVE = 200


class Message(NamedTuple):
    """One MQTT message to send."""

    topic: str
    payload: bytes
    retain: bool = False


@dataclass
class Outbox:
    """All that outlives a connection. Other threads only assign and append."""

    spool: Spool | None = None
    """None while it is off."""
    standing: dict[str, bytes] = field(default_factory=dict)
    """Retained messages that never change, by topic."""
    summary: bytes | None = None
    live: deque[Message] = field(default_factory=lambda: deque(maxlen=_MAX_LIVE))
    """Sent once, ahead of the spool."""
    repeat: bool = False
    """Someone has asked for the retained messages again."""


class Session:
    """The sender on one connection.

    Live messages go first, and the spool takes what is left of the window.
    """

    def __init__(self, connection: Connection, topics: Topics, outbox: Outbox) -> None:
        self._connection = connection
        self._topics = topics
        self._outbox = outbox
        self._spool = outbox.spool
        self._flying: dict[int, tuple[str, int | None]] = {}
        self._retained: dict[str, bytes] = {}
        self._refusals: dict[str, str] = {}
        self._replay_at_s = self._retry_at_s = self._repeat_at_s = -math.inf
        self._due_s = math.inf

    @property
    def is_flushed(self) -> bool:
        return not (self._flying or self._outbox.live or (self._spool and self._spool.spooled))

    @property
    def problem(self) -> str | None:
        """Only MQTT 5 tells of a message that the broker's access list refuses."""
        for topic, reason in self._refusals.items():
            return f"the broker refuses messages on {topic} ({reason}); check its access list"
        return None

    def send(self, now_s: float) -> float:
        """Send what the window takes. Returns when to call again, if nothing else happens."""
        outbox, topics = self._outbox, self._topics
        self._due_s = math.inf
        if (spool := outbox.spool) is not self._spool:  # The numbers in flight were the old one's.
            self._flying = {key: (topic, None) for key, (topic, _) in self._flying.items()}
            self._spool = spool
        if outbox.repeat and self._is_time(self._repeat_at_s, now_s):
            outbox.repeat, self._repeat_at_s = False, now_s + _REPEAT_GAP_S
            self._retained.clear()
        self._retain(topics.availability, b"online")
        # The newest record, never the one being replayed.
        self._retain(topics.state, spool.newest_record if spool else None)
        while outbox.live and self._has_room():
            self._publish(outbox.live.popleft())
        for topic, payload in outbox.standing.items():
            self._retain(topic, payload)
        summary = outbox.summary  # Read first: it is in the spool before it is here.
        if not (spool and spool.spooled):
            self._retain(topics.summary, summary)
        self._replay(now_s)
        return self._due_s

    def settle(self, message_id: int, refusal: str | None, now_s: float) -> None:
        """Take the broker's answer. A spooled message that it refuses stays in the spool."""
        topic, number = self._flying.pop(message_id)
        if refusal is not None:
            self._refusals[topic] = refusal
            if number is not None:
                self._retry_at_s = now_s + _REFUSED_RETRY_S
            return
        self._refusals.pop(topic, None)
        if number is not None and self._spool:
            self._spool.acknowledge(number)

    def _replay(self, now_s: float) -> None:
        flying = {number for _, number in self._flying.values() if number is not None}
        # The pace spares the control loop, and the broker's queue to a slow subscriber.
        self._replay_at_s = max(self._replay_at_s, now_s - _REPLAY_BURST_S)
        for entry in self._spool.waiting() if self._spool else ():
            topic = self._topics.under(entry.topic)
            if entry.number not in flying:
                due_s = max(self._replay_at_s, self._retry_at_s)
                if not (self._has_room() and self._is_time(due_s, now_s)):
                    return
                self._replay_at_s += 1 / REPLAY_PER_S
                retain = topic == self._topics.summary
                self._publish(Message(topic, entry.payload, retain), entry.number)
                if retain:
                    self._retained[topic] = entry.payload
            if topic in self._refusals:
                return  # One at a time, so that none overtakes it when the refusals end.

    def _retain(self, topic: str, payload: bytes | None) -> None:
        if payload is None or self._retained.get(topic) == payload or not self._has_room():
            return
        if (topic, None) not in self._flying.values():  # A slow link skips to the newest.
            self._retained[topic] = payload
            self._publish(Message(topic, payload, retain=True))

    def _publish(self, message: Message, number: int | None = None) -> None:
        message_id = self._connection.publish(message.topic, message.payload, retain=message.retain)
        self._flying[message_id] = message.topic, number

    def _has_room(self) -> bool:
        return len(self._flying) < self._connection.window

    def _is_time(self, at_s: float, now_s: float) -> bool:
        if at_s > now_s:
            self._due_s = min(self._due_s, max(at_s, now_s + _REPLAY_BURST_S / 2))
        return at_s <= now_s
