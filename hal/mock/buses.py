"""I2C and SPI buses for the fake chips, with the calls of smbus2 and of gpiozero's SPI."""

import errno
import os
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from hal.mock.chips import Mcp3008


class Chip(Protocol):
    """The registers of an I2C device."""

    def read(self, register: int, length: int) -> bytes: ...

    def write(self, register: int, data: bytes) -> None: ...


def no_answer() -> OSError:
    """What Linux raises when no chip acknowledges its address."""
    return OSError(errno.EREMOTEIO, os.strerror(errno.EREMOTEIO))


class I2cBuses:
    """Fake I2C buses. Chips by (bus, address). Take one out of `chips` to unplug it."""

    def __init__(self) -> None:
        self.chips: dict[tuple[int, int], Chip] = {}
        self.enabled = True

    def open(self, bus: int) -> "_I2cLink":
        if not self.enabled:
            raise OSError(errno.ENOENT, os.strerror(errno.ENOENT), f"/dev/i2c-{bus}")
        return _I2cLink(self.chips, bus)


class _I2cLink:
    """An open fake I2C bus, with the calls of smbus2."""

    def __init__(self, chips: dict[tuple[int, int], Chip], bus: int) -> None:
        self._chips = chips
        self._bus: int | None = bus

    def read_i2c_block_data(self, address: int, register: int, length: int) -> list[int]:
        return list(self._chip(address).read(register, length))

    def write_i2c_block_data(self, address: int, register: int, data: list[int]) -> None:
        self._chip(address).write(register, bytes(data))

    def close(self) -> None:
        self._bus = None

    def _chip(self, address: int) -> Chip:
        if self._bus is None:
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))
        if (self._bus, address) not in self._chips:
            raise no_answer()
        return self._chips[self._bus, address]


class SpiBus:
    """A fake SPI bus. Chips by their select line. With none there, the data line floats high."""

    def __init__(self) -> None:
        self.chips: dict[int, Mcp3008] = {}

    def open(self, *, port: int, device: int) -> "_SpiLink":
        return _SpiLink(self, device)


class _SpiLink:
    """An open fake SPI device, with the calls of gpiozero."""

    def __init__(self, bus: SpiBus, device: int) -> None:
        self._bus = bus
        self._device = device

    def transfer(self, data: list[int]) -> list[int]:
        chip = self._bus.chips.get(self._device)
        return list(chip.transfer(bytes(data))) if chip else [0xFF] * len(data)

    def close(self) -> None:
        """It holds nothing."""
