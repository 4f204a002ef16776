"""Counts the runs that ended in a crash or a power cut soon after they began."""

import math

# A run that lasts this long was not part of a loop.
_STEADY_S = 600.0
_LOOP = 5  # An owner who is setting up may pull the plug a few times.


class Restarts:
    """A count of short runs. A run is one until it has lasted, or has been stopped cleanly."""

    def __init__(self, short_runs: int, now_s: float) -> None:
        self.short_runs = short_runs + 1
        """What to store: those before this run, and this one."""
        self.deadline_s = now_s + _STEADY_S

    @property
    def is_looping(self) -> bool:
        return self.short_runs > _LOOP

    def update(self, now_s: float, stopping: bool) -> None:
        if stopping or now_s >= self.deadline_s:
            self.short_runs, self.deadline_s = 0, math.inf
