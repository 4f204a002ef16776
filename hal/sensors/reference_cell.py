"""An INA219 or INA226.

The current of a cell that is shorted through its shunt follows the light. With a small panel that
feeds a load through the shunt, it measures power.
"""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, cast

from msgspec import Meta

from hal.board import Board
from hal.buses import i2c
from hal.buses.poller import Measured, Steps
from hal.interfaces import HardwareError, Sensor
from hal.sensors.units import Reverse, unit_problems
from hal.settings import SensorSettings, Use, doc

_CONFIG, _SHUNT, _BUS = 0x00, 0x01, 0x02
_BRIGHTEST_SUNS = 1.4
_FIRST_AVERAGE_S = 0.16
# Judgement: a twentieth of the shunt's range is no noise, and no load runs on a tenth of a volt.
_FLOWING, _NO_VOLTAGE_V = 0.05, 0.1


class _CellSettings(SensorSettings, frozen=True, kw_only=True):
    """The keys that both current monitor chips share."""

    roles: ClassVar[tuple[str, ...]] = ("poa", "ghi", "dni", "power")
    rig_defaults: ClassVar[Mapping[str, object]] = {"short_circuit_a": 0.5}
    chip: ClassVar[str]
    count_v: ClassVar[float]
    range_v: ClassVar[float]
    most_bus_v: ClassVar[float]

    short_circuit_a: Annotated[
        Annotated[float, Meta(ge=0.001, le=50)] | None,
        doc("The short-circuit current at 1000 W/m²; required, except for power"),
    ] = None
    shunt_ohm: Annotated[
        float, Meta(ge=0.0005, le=100, description="The board's shunt: R100 is 0.1")
    ] = 0.1
    bus: i2c.Bus = 1
    address: Annotated[int, Meta(ge=0x40, le=0x4F, description="Set by A0 and A1")] = 0x40
    reverse: Reverse = False

    def problems(self) -> Iterator[tuple[str, str]]:
        if self.short_circuit_a is None:
            return
        if self.shunt_ohm > (most_ohm := self.range_v / (_BRIGHTEST_SUNS * self.short_circuit_a)):
            yield "shunt_ohm", f"at most {most_ohm:.3g}, or bright sun overloads the {self.chip}"

    def role_problems(self, role: str) -> Iterator[tuple[str, str]]:
        yield from unit_problems(role, None, self.reverse)
        if self.short_circuit_a is None and role != "power":
            yield "short_circuit_a", "a number from 0.001 to 50"

    def uses(self) -> Iterator[Use]:
        return i2c.uses(self.bus, self.address, self.chip)

    def open(self, board: Board, role: str) -> Sensor:
        advice = i2c.advice(self.bus, self.address, self.chip)
        device = _Panel(self) if role == "power" else _Cell(self)
        return i2c.poller(board, self.bus).sensor(self, role, device, advice)

    def set_up(self, link: Any) -> bool:
        """Start averaging. Return whether it is the right chip: the other's scale differs."""
        raise NotImplementedError

    def bus_v(self, word: int) -> float:
        """The voltage that the bus register stands for."""
        raise NotImplementedError


class Ina219Settings(_CellSettings, frozen=True, kw_only=True):
    """An INA219: a reference cell across VIN+ and VIN−, or a small panel that feeds a load."""

    chip: ClassVar[str] = "INA219"
    count_v: ClassVar[float] = 10e-6
    range_v: ClassVar[float] = 0.32
    most_bus_v: ClassVar[float] = 26.0

    def bus_v(self, word: int) -> float:
        return (word >> 3) * 0.004

    def set_up(self, link: Any) -> bool:
        config = 0x39FF  # ±320 mV, the mean of 128 samples, continuous.
        i2c.write_word(link, self.address, _CONFIG, config)
        return i2c.read_word(link, self.address, _CONFIG) == config


class Ina226Settings(_CellSettings, frozen=True, kw_only=True):
    """An INA226: a reference cell across IN+ and IN−, or a small panel that feeds a load."""

    chip: ClassVar[str] = "INA226"
    count_v: ClassVar[float] = 2.5e-6
    range_v: ClassVar[float] = 0.0819
    most_bus_v: ClassVar[float] = 36.0

    def bus_v(self, word: int) -> float:
        return word * 0.00125

    def set_up(self, link: Any) -> bool:
        if i2c.read_word(link, self.address, 0xFE) != 0x5449:
            return False
        i2c.write_word(link, self.address, _CONFIG, 0x4727)  # The mean of 64 samples, continuous.
        return True


class _Shunt:
    """What the readers of a cell and of a panel share."""

    def __init__(self, settings: _CellSettings) -> None:
        self._settings = settings

    def start(self, link: Any) -> Steps[None]:
        if not self._settings.set_up(link):
            raise i2c.wrong_chip(self._settings.address, self._settings.chip)
        yield _FIRST_AVERAGE_S

    def _current_a(self, link: Any) -> float:
        cell = self._settings
        # The shunt's voltage needs no calibration register, which a brown-out would clear.
        volts = i2c.read_word(link, cell.address, _SHUNT, signed=True) * cell.count_v
        if abs(volts) >= cell.range_v * 0.999:
            raise HardwareError(f"the {cell.chip} is overloaded. Check the shunt and shunt_ohm")
        return volts / cell.shunt_ohm


class _Cell(_Shunt):
    """The poller's reader of one reference cell."""

    def measure(self, link: Any) -> Steps[Measured]:
        yield from ()
        current_a, full_a = self._current_a(link), cast(float, self._settings.short_circuit_a)
        if current_a < -0.05 * full_a:
            raise HardwareError("the current is negative. Swap the cell's two wires")
        return Measured(1000 * current_a / full_a, f"{current_a:.4f} A")


class _Panel(_Shunt):
    """The poller's reader of a small panel's volts times its amps."""

    def measure(self, link: Any) -> Steps[Measured]:
        yield from ()
        panel = self._settings
        current_a = self._current_a(link) * (-1 if panel.reverse else 1)
        volts = panel.bus_v(i2c.read_word(link, panel.address, _BUS))
        flowing_a = _FLOWING * panel.range_v / panel.shunt_ohm
        if volts > panel.most_bus_v:
            raise HardwareError(
                f"{volts:.1f} V is more than the {panel.most_bus_v:g} V that an {panel.chip} "
                "stands. Disconnect the panel"
            )
        if current_a < -flowing_a:
            raise HardwareError("the current is negative. Swap the shunt's wires, or set reverse")
        if current_a > flowing_a and volts < _NO_VOLTAGE_V:
            raise HardwareError(
                "a current flows at no voltage. The panel needs a load and the chip's ground, "
                "and an INA226 needs its VBUS pin wired"
            )
        return Measured(volts * current_a, f"{volts:.2f} V, {current_a:.4f} A")
