"""A Modbus RTU sensor on a serial port: one of the presets, or any register."""

import math
import os
import struct
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from msgspec import Meta

from hal.board import Board
from hal.buses.poller import Measured, OpenBus, Poller, Steps
from hal.interfaces import HardwareError, Sensor
from hal.sensors.units import LUX_UNITS, UNITS, Reverse, Unit, unit_problems
from hal.settings import SensorSettings, Use, doc

FORMATS = {"u16": ">H", "s16": ">h", "u32": ">I", "s32": ">i", "f32": ">f"}
# What inverters answer at night, by the SunSpec convention, which has NaN for a float.
_NO_VALUE = {"u16": 0xFFFF, "s16": -0x8000, "u32": 0xFFFF_FFFF, "s32": -0x8000_0000}

_HEADER_PORTS = ("/dev/serial0", "/dev/ttyAMA0", "/dev/ttyS0")
# From Raspberry Pi's documentation. Up to the Pi 4, Bluetooth holds the UART that can do parity.
_FULL_UART = "dtoverlay=disable-bt"
_PI_5_UART = "[pi5]\ndtoverlay=uart0-pi5\n[all]"
_LIGHT, _WIND = ("poa", "ghi", "dni"), ("wind",)


class Layout(NamedTuple):
    """A Modbus sensor's serial settings, register and number format."""

    baud: int = 9600
    parity: str = "none"
    address: int = 1
    function: int = 3
    register: int = 0
    format: str = "u16"
    scale: float = 1.0


_DEFAULT = Layout()
_SIGNED_DEFAULT = Layout(format="s16")

PRESETS: dict[str, tuple[tuple[str, ...], Layout]] = {
    "generic_pyranometer": (_LIGHT, Layout(4800)),
    "hukseflux_sr05": (_LIGHT, Layout(19200, "even", register=0x0002, format="s32", scale=0.01)),
    "hukseflux_sr05_pv": (_LIGHT, Layout(19200, "even", register=0x1002, format="s32", scale=0.01)),
    "imt_si_rs485": (_LIGHT, Layout(function=4, scale=0.1)),
    "generic_anemometer": (_WIND, Layout(4800, scale=0.1)),
    "dfrobot_sen0483": (_WIND, Layout(address=2, scale=0.1)),
    "dfrobot_sen0657": (_WIND, Layout(4800, register=0x01F4, scale=0.1)),
}

_Preset = Literal[
    "generic_pyranometer",
    "hukseflux_sr05",
    "hukseflux_sr05_pv",
    "imt_si_rs485",
    "generic_anemometer",
    "dfrobot_sen0483",
    "dfrobot_sen0657",
]


class ModbusSettings(SensorSettings, frozen=True, kw_only=True):
    """A Modbus RTU sensor, read as register × scale + offset. Given keys override the preset's."""

    rig_defaults: ClassVar[Mapping[str, object]] = {"port": "/dev/ttyUSB0"}

    port: Annotated[
        str,
        Meta(min_length=1, max_length=500, description="Best a name under /dev/serial/by-id"),
    ]
    preset: Annotated[_Preset | None, doc("A known sensor; else give register and scale")] = None
    address: Annotated[
        Annotated[int, Meta(ge=1, le=247)] | None,
        doc(f"The sensor's unit number; else {_DEFAULT.address}"),
    ] = None
    baud: Annotated[
        Annotated[int, Meta(ge=1200, le=115_200)] | None, doc(f"Else {_DEFAULT.baud}")
    ] = None
    parity: Annotated[Literal["none", "even", "odd"] | None, doc(f"Else {_DEFAULT.parity}")] = None
    stop_bits: Annotated[int, Meta(ge=1, le=2, description="After each byte")] = 1
    function: Annotated[
        Annotated[int, Meta(ge=3, le=4)] | None, doc("3 for holding registers (usual), 4 for input")
    ] = None
    register: Annotated[
        Annotated[int, Meta(ge=0, le=65_535)] | None,
        doc(f"Counted from 0, although manuals often count from 1; else {_DEFAULT.register}"),
    ] = None
    format: Annotated[
        Literal["u16", "s16", "u32", "s32", "f32"] | None,
        doc(
            f"Unsigned, signed or float, and its bits; else {_DEFAULT.format}, "
            f"but {_SIGNED_DEFAULT.format} for temperature and power"
        ),
    ] = None
    low_word_first: Annotated[bool, doc("The word order of a 32-bit value")] = False
    scale: Annotated[
        Annotated[float, Meta(ge=1e-9, le=1e6)] | None, doc("The size of one count, in unit")
    ] = None
    offset: Annotated[float, Meta(ge=-1e6, le=1e6, description="Added after scaling")] = 0.0
    timeout_s: Annotated[
        float, Meta(ge=0.05, le=3, description="How long to wait for an answer")
    ] = 0.3
    unit: Annotated[Unit | None, doc("Of the scaled value; else W/m2, W, m/s or C")] = None
    reverse: Reverse = False

    @property
    def is_in_lux(self) -> bool:
        return self.unit in LUX_UNITS

    def layout(self, role: str = "") -> Layout:
        """The preset's, with the keys that override it."""
        usual = _SIGNED_DEFAULT if role in ("temperature", "power") else _DEFAULT
        given = {key: value for key in Layout._fields if (value := getattr(self, key)) is not None}
        return (PRESETS[self.preset][1] if self.preset else usual)._replace(**given)

    def problems(self) -> Iterator[tuple[str, str]]:
        if not self.port.isprintable():
            yield "port", "the name of a serial port, such as /dev/ttyUSB0"

    def role_problems(self, role: str) -> Iterator[tuple[str, str]]:
        yield from unit_problems(role, self.unit, self.reverse)
        if self.preset and self.unit:
            yield "unit", "no such key with a preset, which has its own"
        if self.preset and role not in PRESETS[self.preset][0]:
            suited = [name for name, (roles, _) in PRESETS.items() if role in roles]
            yield "preset", f"one of {', '.join(suited)}" if suited else f"no preset for {role}"

    def real_problems(self) -> Iterator[tuple[str, str]]:
        if self.preset is None and self.scale is None:
            yield "scale", "the size of one count, such as 0.1, or else a preset"

    def uses(self) -> Iterator[Use]:
        layout = self.layout()
        if self.port in _HEADER_PORTS:
            overlay = None
            if self.port == "/dev/ttyAMA0":
                overlay = f"{_FULL_UART}\n{_PI_5_UART}"
            elif self.port == "/dev/serial0" and layout.parity != "none":
                overlay = _FULL_UART
            yield Use("port", 14, "TXD of the serial port", True, "enable_uart=1")
            yield Use("port", 15, "RXD of the serial port", True, overlay)
        unit = f"Modbus unit {layout.address} on {self.port}"
        # One unit may give several values, but two sensors left at the factory address collide.
        yield Use("address", unit, f"{layout.baud} baud, parity {layout.parity}", True)
        value = f"register {layout.register} (function {layout.function}) of {unit}"
        yield Use("address", value, "value")

    def open(self, board: Board, role: str) -> Sensor:
        layout = self.layout(role)
        # Two names for one port must still take turns.
        device = os.path.realpath(self.port)
        advice = (
            f"check the adapter at {self.port}, the sensor's power, the A and B wires (try them "
            f"swapped), address ({layout.address}), baud ({layout.baud}), parity "
            f"({layout.parity}) and register ({layout.register}){_uart_advice(device, layout)}"
        )
        poller = Poller.of(board, f"serial port {device}", lambda: _connect(self.port))
        return poller.sensor(self, role, _Register(self, layout, role), advice)


def _uart_advice(device: str, layout: Layout) -> str:
    if device.endswith("/ttyAMA10"):
        return ". On a Pi 5 this port is the debug connector: GPIO14 and 15 are /dev/ttyAMA0"
    if device.endswith("/ttyS0") and layout.parity != "none":
        return f". A Pi's mini UART has no parity: use /dev/serial0 with {_FULL_UART}"
    return ""


def _connect(port: str) -> OpenBus:
    import serial

    try:
        link: OpenBus = serial.Serial(port, timeout=1, write_timeout=1, exclusive=True)
    except OSError as error:
        raise HardwareError(
            f"cannot open {port} ({os.strerror(error.errno) if error.errno else error}). Check "
            "port, that the adapter is plugged in, and that the user is in the dialout group"
        ) from error
    return link


class _Register:
    """The poller's reader of one Modbus value."""

    def __init__(self, settings: ModbusSettings, layout: Layout, role: str) -> None:
        self.sleeps = role == "power"
        self._zero, size = UNITS[role][settings.unit] if settings.unit else (0.0, 1.0)
        self._size = -size if settings.reverse else size
        self._settings = settings
        self._layout = layout

    def start(self, link: Any) -> Steps[None]:
        yield from ()

    def measure(self, link: Any) -> Steps[Measured]:
        import minimalmodbus

        yield from ()
        settings, layout = self._settings, self._layout
        # Set for each request, so that sensors with different factory settings can share a port.
        link.apply_settings(
            {
                "baudrate": layout.baud,
                "parity": layout.parity[0].upper(),
                "stopbits": settings.stop_bits,
                "timeout": settings.timeout_s,
            }
        )
        code = FORMATS[layout.format]
        words = minimalmodbus.Instrument(link, layout.address).read_registers(
            layout.register, struct.calcsize(code) // 2, layout.function
        )
        ordered = reversed(words) if settings.low_word_first else words
        (count,) = struct.unpack(code, b"".join(word.to_bytes(2) for word in ordered))
        if self.sleeps and (count == _NO_VALUE.get(layout.format) or not math.isfinite(count)):
            raise ValueError("the device has no value, as at night")
        value = self._zero + self._size * (count * layout.scale + settings.offset)
        return Measured(value, f"register value {count:g}")
