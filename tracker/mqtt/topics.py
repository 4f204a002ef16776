"""The names under which one tracker is known to the broker."""

import zlib

from tracker.config.mqtt import MqttSettings


class Topics:
    """The topics of one tracker, under `<prefix>/<id>/`."""

    def __init__(self, prefix: str, tracker_id: str) -> None:
        self._base = f"{prefix}/{tracker_id}"
        self.availability = self.under("availability")
        self.state = self.under("state")
        self.info = self.under("info")
        self.summary = self.under("summary")
        self.command = self.under("command")
        self.result = self.under("command/result")
        # Trackers under different prefixes may share an id.
        suffix = "" if prefix == MqttSettings().prefix else f"-{zlib.crc32(prefix.encode()):08x}"
        self.name = f"solar-tracker-{tracker_id}{suffix}"
        """The client id, and the device's id in Home Assistant."""

    def under(self, name: str) -> str:
        return f"{self._base}/{name}"
