"""How an axis in trouble keeps trying, without cooking a motor that may be stalled.

A small actuator turns about 120 W into heat when it is stalled, and sheds about 12 W. So it can
bear a stall for a tenth of the time for good, and for a fifth of the time for some minutes.
"""

import math
from typing import NamedTuple

from tracker.control.axis.ends import Ends
from tracker.control.axis.estimate import Estimate

BLIND_BURST_S = 8.0
"""The longest run of a faulted axis that has no sensor to show a stall."""

_LEAST_REST_S = 5.0  # Most gusts have passed by then.
# Seconds of rest for each second of running.
_PROBABLY_TURNING, _PERHAPS_TURNING, _PROBABLY_STALLED = 0.6, 4.0, 10.0
_STALLED_REST_S = 20.0  # A judgement: ice and jams last longer, and each start wears a relay.
# A dead counter cannot undo the error of a push there and back, so those are kept few.
_PROBE_REST_S = 60.0
# As multiples of the expected run: what a stopwatch explains, and what a gale or frost does.
_LATE, _VERY_LATE = 1.15, 1.5


class Goal(NamedTuple):
    """The place that an axis whose counter is silent should get to, if it does move."""

    stroke_deg: float
    has_switch: bool = False


class Bursts:
    """The pacing of an axis in trouble: when its motor rests, and which way it pushes."""

    def __init__(self, estimate: Estimate, ends: Ends) -> None:
        self.rest_until_s = -math.inf
        self._estimate = estimate
        self._ends = ends

    def is_blind_burst_over(self, running_s: float, has_fault: bool, overrun: float) -> bool:
        """`overrun` is how far a search has gone, as a multiple of the expected way."""
        # A sound timed axis runs on into a hidden switch, which cuts its motor.
        is_late = overrun > _LATE and not self._ends.hidden
        return (has_fault or is_late) and running_s >= BLIND_BURST_S

    def rest_after_burst(self, now_s: float, burst_s: float, overrun: float) -> None:
        """After a run that nothing has shown to be a stall. `overrun` is inf for a repeat."""
        ratio = _PROBABLY_TURNING if overrun <= _VERY_LATE else _PERHAPS_TURNING
        ratio = _PROBABLY_STALLED if overrun == math.inf else ratio
        self.rest(now_s, min(burst_s, BLIND_BURST_S) * ratio)

    def rest_after_fault(self, now_s: float) -> None:
        self.rest(now_s, _LEAST_REST_S)

    def rest_after_stall(self, now_s: float, stalled_s: float, goal: Goal) -> None:
        estimate, rest_s = self._estimate, max(stalled_s * _PROBABLY_STALLED, _STALLED_REST_S)
        way_deg = goal.stroke_deg - estimate.stroke_deg
        if estimate.is_silent and (way_deg - estimate.unseen_deg) * way_deg > 0:
            rest_s = max(stalled_s * _PERHAPS_TURNING, _LEAST_REST_S)
        elif estimate.is_silent and not goal.has_switch:
            rest_s = max(rest_s, _PROBE_REST_S)
        self.rest(now_s, rest_s)

    def end_rest(self) -> None:
        self.rest_until_s = -math.inf

    def probe_direction(self, goal: Goal) -> int:
        """The way to push an axis whose counter is silent.

        If the counter is dead, the pushes take it to its goal by run time, and then to and fro
        about it. If the motor is stuck, any push will show when it has come free.
        """
        estimate = self._estimate
        way_deg = goal.stroke_deg - estimate.stroke_deg
        left_deg = way_deg if goal.has_switch else way_deg - estimate.unseen_deg
        direction = 1 if left_deg >= 0 else -1
        # A tripped switch turns the push round, unless that would be away from stow.
        to_stow = estimate.known and way_deg * direction > 0
        return -direction if self._ends.active[direction] and not to_stow else direction

    def rest(self, now_s: float, rest_s: float) -> None:
        self.rest_until_s = max(self.rest_until_s, now_s + rest_s)
