"""What a tracker says of itself on every connection: its `info` and its Home Assistant entities."""

from tracker.config import Config
from tracker.control.store import Store
from tracker.mqtt.home_assistant import discovery, discovery_filter
from tracker.mqtt.payloads import encode, info, software_version
from tracker.mqtt.session import Message, Outbox
from tracker.mqtt.subscriptions import Subscriptions
from tracker.mqtt.topics import Topics

_PREFIXES_RECORD = "discovery_prefixes"
_MAX_PREFIXES = 4


def announce(
    config: Config, topics: Topics, subscriptions: Subscriptions, outbox: Outbox, store: Store
) -> None:
    """Offer the entities that apply, and remove any other that the broker still holds."""
    settings = config.mqtt

    def on_birth(topic: str, payload: bytes, retained: bool) -> None:
        if payload == b"online" and not retained:
            outbox.repeat = True

    def on_entity(topic: str, payload: bytes, retained: bool) -> None:
        if payload and retained and topic not in outbox.standing:
            outbox.live.append(Message(topic, b"", retain=True))

    outbox.standing = {topics.info: encode(info(config))}
    prefixes = store.load(_PREFIXES_RECORD, list[str]) or []
    if settings.home_assistant:
        outbox.standing |= discovery(config, topics, software_version())
        subscriptions.add(f"{settings.discovery_prefix}/status", on_birth)
        if settings.discovery_prefix not in prefixes:
            prefixes = [*prefixes, settings.discovery_prefix][-_MAX_PREFIXES:]
            store.save(_PREFIXES_RECORD, prefixes)
    for prefix in prefixes:
        subscriptions.add(discovery_filter(prefix, topics), on_entity)
