"""A sensor that only the mock rig has."""

from hal.board import Board
from hal.interfaces import HardwareError, Sensor
from hal.settings import SensorSettings


class MockSensorSettings(SensorSettings, frozen=True, kw_only=True):
    """A sensor of the mock rig's simulated weather."""

    def open(self, board: Board, role: str) -> Sensor:
        raise HardwareError(f'sensors.{role}: type "mock" works only with the mock backend')
