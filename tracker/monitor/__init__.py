"""Expected against actual irradiance: learning, diagnosis, diffuse mode, daily totals. No I/O."""

from tracker.monitor.guard import GuardedMonitor
from tracker.monitor.monitor import Monitor
from tracker.monitor.sample import Comparison, Sample

__all__ = ["Comparison", "GuardedMonitor", "Monitor", "Sample"]
