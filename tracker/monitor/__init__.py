"""Expected against actual irradiance: learning, diagnosis, diffuse mode, daily totals. No I/O."""

from tracker.monitor.monitor import Monitor
from tracker.monitor.sample import Comparison, Sample

__all__ = ["Comparison", "Monitor", "Sample"]
