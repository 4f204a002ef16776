"""The I2C bus: its keys, its pins and its registers."""

from collections.abc import Iterator
from typing import Annotated, Any

from msgspec import Meta

from hal.board import Board
from hal.buses.poller import OpenBus, Poller
from hal.interfaces import HardwareError
from hal.settings import Use

Bus = Annotated[int, Meta(ge=0, le=99, description="N of /dev/i2c-N; bus 1 is on GPIO2 and GPIO3")]

_PINS = {0: (0, 1, "dtparam=i2c_vc=on"), 1: (2, 3, "dtparam=i2c_arm=on")}


def poller(board: Board, bus: int) -> Poller:
    """The reader of this bus. Its devices are given an `smbus2.SMBus`."""
    return Poller.of(board, f"I2C bus {bus}", lambda: _connect(bus))


def uses(bus: int, address: int, chip: str, *, shared: bool = False) -> Iterator[Use]:
    """What a chip takes up. A `shared` one may serve several tables."""
    if bus in _PINS:
        data, clock, boot_line = _PINS[bus]
        yield Use("bus", data, f"SDA of I2C bus {bus}", True, boot_line)
        yield Use("bus", clock, f"SCL of I2C bus {bus}", True, boot_line)
    yield Use("address", f"address {address:#04x} on I2C bus {bus}", chip, shared)


def advice(bus: int, address: int, chip: str) -> str:
    """What to check when a chip does not answer."""
    data, clock = (f" (GPIO{pin})" for pin in _PINS[bus][:2]) if bus in _PINS else ("", "")
    return (
        f"no answer from the {chip} at {address:#04x}. Check its power, SDA{data}, SCL{clock} "
        f"and address; `i2cdetect -y {bus}` lists what answers"
    )


def read_word(link: Any, address: int, register: int, *, signed: bool = False) -> int:
    """A big-endian word. SMBus's own word calls are little-endian."""
    return int.from_bytes(bytes(link.read_i2c_block_data(address, register, 2)), signed=signed)


def write_word(link: Any, address: int, register: int, value: int) -> None:
    link.write_i2c_block_data(address, register, list(value.to_bytes(2)))


def wrong_chip(address: int, chip: str) -> HardwareError:
    return HardwareError(f"the chip at {address:#04x} is no {chip}. Check type and address")


def _connect(bus: int) -> OpenBus:
    import smbus2

    try:
        link: OpenBus = smbus2.SMBus(bus)
    except OSError as error:
        line = _PINS[bus][2] if bus in _PINS else "its overlay"
        raise HardwareError(
            f"cannot open /dev/i2c-{bus} ({error.strerror}). It needs {line} in config.txt, "
            "the i2c-dev module and a user in the i2c group"
        ) from error
    return link
