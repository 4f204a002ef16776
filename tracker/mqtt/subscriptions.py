"""Who listens to which topic."""

import logging
import threading
from collections.abc import Callable
from functools import lru_cache

from paho.mqtt.client import topic_matches_sub

from tracker.errors import InputError

log = logging.getLogger(__name__)

Callback = Callable[[bytes, bool], None]
Listener = Callable[[str, bytes, bool], None]
"""Takes the topic, the payload and whether the message is retained."""

_MAX_TOPIC_BYTES = 65_535


class Subscriptions:
    """Topic filters with their callbacks. `add` is safe from any thread."""

    def __init__(self, on_added: Callable[[], None]) -> None:
        self._on_added = on_added
        self._listeners: list[tuple[str, Listener]] = []
        self._flagged: set[str] = set()
        self._unsent: set[str] = set()
        self._failed: set[int] = set()
        self._lock = threading.Lock()

    def add(self, topic: str, callback: Listener, *, keep_retain_flag: bool = False) -> None:
        """Register a callback. Refuses a filter that would make a broker hang up.

        A message counts as retained if it is the broker's stored copy; with `keep_retain_flag`,
        also if it is fresh and was published with that flag.
        """
        if not _is_filter(topic):
            raise InputError(
                f"{topic!r} is not an MQTT topic: it must be printable and not empty, "
                "'+' must fill a whole level, and '#' the whole last level"
            )
        with self._lock:
            self._listeners.append((topic, callback))
            self._unsent.add(topic)
            if keep_retain_flag:
                self._flagged.add(topic)
        self._on_added()

    def renew(self) -> None:
        """Mark every filter as unsent, since a new session has none."""
        with self._lock:
            self._unsent = {topic for topic, _ in self._listeners}

    def take_unsent(self) -> list[tuple[str, bool]]:
        """The filters that the broker has yet to be told of, each with `keep_retain_flag`."""
        with self._lock:
            topics, self._unsent = self._unsent, set()
        return [(topic, topic in self._flagged) for topic in sorted(topics)]

    def deliver(self, topic: str, payload: bytes, retained: bool) -> None:
        """Call each matching callback. One that raises is logged once and harms no other."""
        with self._lock:
            listeners = list(self._listeners)
        for index, (pattern, callback) in enumerate(listeners):
            if not _matches(pattern, topic):
                continue
            try:
                callback(topic, payload, retained)
            except Exception:
                if index not in self._failed:
                    self._failed.add(index)
                    log.exception("Could not handle a message on %r", topic)


@lru_cache(maxsize=64)  # paho builds a tree for each call, which a flood makes costly.
def _matches(pattern: str, topic: str) -> bool:
    return topic_matches_sub(pattern, topic)


def _is_filter(topic: str) -> bool:
    *parents, last = topic.split("/")
    literals = [level for level in parents if level != "+"] + ([] if last in ("+", "#") else [last])
    return (
        topic.isprintable()
        and 0 < len(topic.encode()) <= _MAX_TOPIC_BYTES
        and not any("+" in level or "#" in level for level in literals)
    )
