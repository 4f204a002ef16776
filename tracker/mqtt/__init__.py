"""Publishing to an MQTT broker, and listening to it."""

from tracker.mqtt.link import Link

__all__ = ["Link"]
