"""A potentiometer, read through an ADS1115 or an MCP3008."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from msgspec import Meta

from hal.board import Board
from hal.buses import adc, i2c
from hal.buses.poller import Measured, Steps
from hal.interfaces import HardwareError, Sensor
from hal.settings import AxisSpec, FeedbackKind, FeedbackSettings, Use, doc

_SUPPLY_V = 3.3
_RANGE_V = 4.096
_PAST_TRAVEL = 0.1
_RAIL_V = 0.02
_CLEAR_OF_RAIL_V = 0.1  # Room for a rail that is 3% low.

_Volts = Annotated[float, Meta(ge=0, le=_SUPPLY_V)]


class PotentiometerSettings(FeedbackSettings, frozen=True, kw_only=True):
    """A potentiometer. Its ends go to 3.3 V and ground, and its wiper to the converter."""

    rig_defaults: ClassVar[Mapping[str, object]] = {"channel": 0, "min_v": 0.3, "max_v": 3.0}

    adc: Annotated[Literal["ads1115", "mcp3008"], doc("The converter")] = "ads1115"
    channel: Annotated[int, Meta(ge=0, le=7, description="The converter's input")]
    min_v: Annotated[_Volts, doc("The wiper at min_deg; `check --hardware` shows it")]
    max_v: Annotated[_Volts, doc("The wiper at max_deg; it may be the lower of the two")]
    on_axis: Annotated[bool, doc("It turns with the axis itself, not with the actuator")] = False
    noise_deg: Annotated[
        float, Meta(ge=0.01, le=2, description="How far readings scatter at rest")
    ] = 0.15
    bus: i2c.Bus = 1
    address: Annotated[int, Meta(ge=0x48, le=0x4B, description="Of an ADS1115")] = 0x48
    chip_select: Annotated[int, Meta(ge=0, le=1, description="Of an MCP3008: CE0 or CE1")] = 0

    @property
    def kind(self) -> FeedbackKind:  # type: ignore[override]
        return FeedbackKind.ANGLE if self.on_axis else FeedbackKind.STROKE

    @property
    def resolution_deg(self) -> float:
        return self.noise_deg

    @property
    def nears_supply(self) -> bool:
        """Whether a wiper that has gone above the converter's supply could pass for an angle."""
        return round(_SUPPLY_V - max(self.min_v, self.max_v), 6) < _CLEAR_OF_RAIL_V

    def problems(self) -> Iterator[tuple[str, str]]:
        if self.adc == "ads1115" and self.channel > 3:
            yield "channel", "0 to 3 on an ADS1115"
        if abs(self.max_v - self.min_v) < 0.2:
            yield "max_v", f"at least 0.2 from min_v ({self.min_v:g})"

    def uses(self) -> Iterator[Use]:
        if self.adc == "ads1115":
            return adc.ads1115_uses(self.bus, self.address, self.channel)
        return adc.mcp3008_uses(self.chip_select, self.channel)

    def open(self, board: Board, axis: AxisSpec) -> Sensor:
        if self.adc == "ads1115":
            poller = i2c.poller(board, self.bus)
            advice = i2c.advice(self.bus, self.address, "ADS1115")
        else:
            poller = adc.mcp3008_poller(board, self.chip_select)
            advice = adc.mcp3008_advice(self.chip_select)
        return poller.feedback(axis, _Wiper(self, axis), advice)


class _Wiper:
    """The bus `Device` that reads a potentiometer's wiper."""

    def __init__(self, settings: PotentiometerSettings, axis: AxisSpec) -> None:
        self._settings = settings
        self._axis = axis

    def start(self, link: Any) -> Steps[None]:
        yield from ()

    def measure(self, link: Any) -> Steps[Measured]:
        pot, axis = self._settings, self._axis
        if pot.adc == "ads1115":
            volts = yield from adc.ads1115_volts(link, pot.address, pot.channel, None, _RANGE_V)
        else:
            volts = _SUPPLY_V * adc.mcp3008_share(link, pot.channel)
        share = (volts - pot.min_v) / (pot.max_v - pot.min_v)
        margin = _PAST_TRAVEL if _RAIL_V < volts < _SUPPLY_V - _RAIL_V else 0.01
        if not -margin <= share <= 1 + margin:
            raise HardwareError(
                f"channel {pot.channel} reads {volts:.3f} V, outside min_v ({pot.min_v:g}) to "
                f"max_v ({pot.max_v:g}). Check those keys and the potentiometer's three wires"
            )
        return Measured(axis.min_deg + share * (axis.max_deg - axis.min_deg), f"{volts:.3f} V")
