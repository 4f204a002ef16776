"""Any sensor whose voltage is linear in what it measures: a pyranometer, or an anemometer."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from msgspec import Meta

from hal.board import Board
from hal.buses import adc, i2c
from hal.buses.poller import Measured, Steps
from hal.interfaces import HardwareError, Sensor
from hal.settings import SensorSettings, Use, doc

_LIVE_ZERO_V = 0.1
_MUST_REACH = {"wind": 30.0, "poa": 1200.0, "ghi": 1200.0, "dni": 1200.0}

_Channel = Annotated[int, Meta(ge=0, le=3)]


class Ads1115Settings(SensorSettings, frozen=True, kw_only=True):
    """An analogue sensor: the value is (volts − zero_v) × per_volt."""

    rig_defaults: ClassVar[Mapping[str, object]] = {"channel": 0, "per_volt": 500.0}

    channel: Annotated[_Channel, doc("The input, A0 to A3")]
    per_volt: Annotated[
        float, Meta(ge=0.01, le=1e6, description="W/m², W, m/s or °C for each volt above zero_v")
    ]
    zero_v: Annotated[
        float, Meta(ge=0, le=5, description="The voltage for darkness, calm or 0 °C")
    ] = 0.0
    minus_channel: Annotated[
        _Channel | None, doc("The other input of a differential pair; else ground")
    ] = None
    range_v: Annotated[
        float, Meta(ge=0.256, le=6.144, description="Full scale: 4.096, or 0.256 for a thermopile")
    ] = 4.096
    bus: i2c.Bus = 1
    address: Annotated[int, Meta(ge=0x48, le=0x4B, description="Set by the ADDR pin")] = 0x48

    def problems(self) -> Iterator[tuple[str, str]]:
        if self.range_v not in adc.ADS1115_RANGES_V:
            yield "range_v", f"one of {', '.join(map(str, adc.ADS1115_RANGES_V))}"
        pair = (self.channel, self.minus_channel)
        if self.minus_channel is not None and pair not in adc.ADS1115_PAIRS:
            yield "minus_channel", "1 with channel 0, or 3 with channel 0, 1 or 2"

    def role_problems(self, role: str) -> Iterator[tuple[str, str]]:
        highest = (self.range_v - self.zero_v) * self.per_volt
        if highest < _MUST_REACH.get(role, 0.0):
            reach = (
                f"{highest:.3g} at {self.range_v:g} V; it must reach {_MUST_REACH.get(role, 0):g}"
            )
            yield "per_volt", f"more, or a larger range_v: the reading would end at {reach}"

    def uses(self) -> Iterator[Use]:
        yield from adc.ads1115_uses(self.bus, self.address, self.channel)
        if self.minus_channel is not None:
            *_, minus = adc.ads1115_uses(self.bus, self.address, self.minus_channel)
            yield minus._replace(key="minus_channel", purpose="signal return", shared=True)

    def open(self, board: Board, role: str) -> Sensor:
        advice = i2c.advice(self.bus, self.address, "ADS1115")
        return i2c.poller(board, self.bus).sensor(self, role, _Analogue(self, role), advice)


class _Analogue:
    """The poller's reader of one ADS1115 input."""

    def __init__(self, settings: Ads1115Settings, role: str) -> None:
        self._settings = settings
        self._role = role

    def start(self, link: Any) -> Steps[None]:
        yield from ()

    def measure(self, link: Any) -> Steps[Measured]:
        s = self._settings
        volts = yield from adc.ads1115_volts(link, s.address, s.channel, s.minus_channel, s.range_v)
        floor_v = s.zero_v / 2 if s.zero_v >= _LIVE_ZERO_V else -_LIVE_ZERO_V
        if self._role != "temperature" and volts < floor_v:
            raise HardwareError(
                f"input A{s.channel} reads {volts:.3f} V, well below zero_v ({s.zero_v:g}). "
                "Check the sensor's power and signal wires"
            )
        value = (volts - s.zero_v) * s.per_volt
        # Noise about the zero must not read as an impossible, negative wind.
        return Measured(max(value, 0.0) if self._role == "wind" else value, f"{volts:.5f} V")
