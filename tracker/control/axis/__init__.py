"""One axis: where it is, how it gets to its target, and what it does when that goes wrong."""

from tracker.control.axis.machine import Axis
from tracker.control.axis.states import Demand, State

__all__ = ["Axis", "Demand", "State"]
