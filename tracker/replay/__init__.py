"""Run the monitor over a recorded log. Nothing here touches hardware, state or the network."""

from tracker.replay.log import Log
from tracker.replay.reading import read_log
from tracker.replay.runner import Row, replay

__all__ = ["Log", "Row", "read_log", "replay"]
