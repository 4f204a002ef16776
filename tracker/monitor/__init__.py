"""Expected against actual irradiance, and daily totals. No I/O."""

from tracker.monitor.monitor import Monitor, Sample

__all__ = ["Monitor", "Sample"]
