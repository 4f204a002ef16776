"""A solar cell shorted through the shunt of an INA219 or INA226: its current follows the light."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from msgspec import Meta

from hal.board import Board
from hal.buses import i2c
from hal.buses.poller import Measured, Steps
from hal.interfaces import HardwareError, Sensor
from hal.settings import SensorSettings, Use

_CONFIG, _SHUNT = 0x00, 0x01
_BRIGHTEST_SUNS = 1.4
_FIRST_AVERAGE_S = 0.16


class _CellSettings(SensorSettings, frozen=True, kw_only=True):
    """The keys that both current monitor chips share."""

    roles: ClassVar[tuple[str, ...]] = ("poa", "ghi", "dni")
    rig_defaults: ClassVar[Mapping[str, object]] = {"short_circuit_a": 0.5}
    chip: ClassVar[str]
    count_v: ClassVar[float]
    range_v: ClassVar[float]

    short_circuit_a: Annotated[
        float, Meta(ge=0.001, le=50, description="The cell's short-circuit current at 1000 W/m²")
    ]
    shunt_ohm: Annotated[
        float, Meta(ge=0.0005, le=100, description="The board's shunt: R100 is 0.1")
    ] = 0.1
    bus: i2c.Bus = 1
    address: Annotated[int, Meta(ge=0x40, le=0x4F, description="Set by A0 and A1")] = 0x40

    def problems(self) -> Iterator[tuple[str, str]]:
        if self.shunt_ohm > (most_ohm := self.range_v / (_BRIGHTEST_SUNS * self.short_circuit_a)):
            yield "shunt_ohm", f"at most {most_ohm:.3g}, or bright sun overloads the {self.chip}"

    def uses(self) -> Iterator[Use]:
        return i2c.uses(self.bus, self.address, self.chip)

    def open(self, board: Board, role: str) -> Sensor:
        advice = i2c.advice(self.bus, self.address, self.chip)
        return i2c.poller(board, self.bus).sensor(self, role, _Cell(self), advice)

    def set_up(self, link: Any) -> bool:
        """Start averaging. Return whether it is the right chip: the other's scale differs."""
        raise NotImplementedError


class Ina219Settings(_CellSettings, frozen=True, kw_only=True):
    """A reference cell across VIN+ and VIN− of an INA219."""

    chip: ClassVar[str] = "INA219"
    count_v: ClassVar[float] = 10e-6
    range_v: ClassVar[float] = 0.32

    def set_up(self, link: Any) -> bool:
        config = 0x39FF  # ±320 mV, the mean of 128 samples, continuous.
        i2c.write_word(link, self.address, _CONFIG, config)
        return i2c.read_word(link, self.address, _CONFIG) == config


class Ina226Settings(_CellSettings, frozen=True, kw_only=True):
    """A reference cell across IN+ and IN− of an INA226."""

    chip: ClassVar[str] = "INA226"
    count_v: ClassVar[float] = 2.5e-6
    range_v: ClassVar[float] = 0.0819

    def set_up(self, link: Any) -> bool:
        if i2c.read_word(link, self.address, 0xFE) != 0x5449:
            return False
        i2c.write_word(link, self.address, _CONFIG, 0x4727)  # The mean of 64 samples, continuous.
        return True


class _Cell:
    """The poller's reader of one reference cell."""

    def __init__(self, settings: _CellSettings) -> None:
        self._settings = settings

    def start(self, link: Any) -> Steps[None]:
        if not self._settings.set_up(link):
            raise i2c.wrong_chip(self._settings.address, self._settings.chip)
        yield _FIRST_AVERAGE_S

    def measure(self, link: Any) -> Steps[Measured]:
        yield from ()
        cell = self._settings
        # The shunt's voltage needs no calibration register, which a brown-out would clear.
        volts = i2c.read_word(link, cell.address, _SHUNT, signed=True) * cell.count_v
        if abs(volts) >= cell.range_v * 0.999:
            raise HardwareError(f"the {cell.chip} is overloaded. Check the shunt and shunt_ohm")
        current_a = volts / cell.shunt_ohm
        if current_a < -0.05 * cell.short_circuit_a:
            raise HardwareError("the current is negative. Swap the cell's two wires")
        return Measured(1000 * current_a / cell.short_circuit_a, f"{current_a:.4f} A")
