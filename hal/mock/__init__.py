"""The mock backend: a physical rig, and a clock that runs as fast as the work allows."""

from hal.mock.axis import AXIS_FAULTS
from hal.mock.clock import VirtualClock
from hal.mock.judge import Violation
from hal.mock.rig import Rig
from hal.mock.sensors import SENSOR_FAULTS

__all__ = ["AXIS_FAULTS", "SENSOR_FAULTS", "Rig", "Violation", "VirtualClock"]
